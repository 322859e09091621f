package io.ballast.control.outliers;

import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * One backend's failed connections in a row. A long enough streak is the backend's fault only if all of these hold:
 *
 * <ul>
 *   <li>It lasts a moment more, in which a fault that all share would reach the others.
 *   <li>The others have answered connections since it began, and fail so seldom that chance cannot explain it.
 *   <li>One client cannot have caused it: the dials failed, or several clients did, or another backend has answered that client since.
 * </ul>
 */
final class FailureStreak {
    static final long CONFIRM_NS = TimeUnit.MILLISECONDS.toNanos(500);

    /** How likely a streak may be at the others' rate of failure. At 1,000 connections a second, this is once a day. */
    private static final double MAX_CHANCE = 1e-8;

    private final Outcomes group;

    private long length;
    private long failedDials;
    private int firstClient;
    private boolean severalClients;
    private long groupAnsweredBefore;
    private long groupFailedBefore;
    private OptionalLong longEnoughNs = OptionalLong.empty();

    private int lastAnsweredClient;

    /** The group's count of answers, as of this backend's last. */
    private long lastAnswer;

    // For this period and the one before.
    private final long[] recent = new long[2];
    private final long[] recentFailed = new long[2];

    FailureStreak(Outcomes group) {
        this.group = group;
    }

    void onAnswered(int client) {
        length = 0;
        longEnoughNs = OptionalLong.empty();
        lastAnsweredClient = client;
        lastAnswer = ++group.answered;
        recent[0]++;
    }

    void onFailed(int client, boolean inDial) {
        if (length++ == 0) {
            failedDials = 0;
            firstClient = client;
            severalClients = false;
            groupAnsweredBefore = group.answered;
            groupFailedBefore = group.failed;
        }
        failedDials += inDial ? 1 : 0;
        severalClients |= client != firstClient;
        group.failed++;
        recent[0]++;
        recentFailed[0]++;
    }

    void endPeriod() {
        recent[1] = recent[0];
        recentFailed[1] = recentFailed[0];
        recent[0] = 0;
        recentFailed[0] = 0;
    }

    /** Returns the evidence, if the backend should be ejected. */
    Optional<String> judge(int threshold, long nowNs, Supplier<Stream<FailureStreak>> others) {
        if (length < threshold) {
            return Optional.empty();
        }
        if (longEnoughNs.isEmpty()) {
            longEnoughNs = OptionalLong.of(nowNs);
        }
        long answered = group.answered - groupAnsweredBefore;
        long failed = group.failed - groupFailedBefore - length;
        if (nowNs - longEnoughNs.getAsLong() < CONFIRM_NS
                || answered == 0
                || isChance(failed, answered + failed)
                || isChance(
                        others.get()
                                .mapToLong(other -> other.recentFailed[0] + other.recentFailed[1])
                                .sum(),
                        others.get()
                                .mapToLong(other -> other.recent[0] + other.recent[1])
                                .sum())
                || !(severalClients || failedDials >= threshold || others.get().anyMatch(this::isAnsweredBy))) {
            return Optional.empty();
        }
        return Optional.of("it failed " + length + " connections in a row, while the others answered " + answered
                + " of " + (answered + failed));
    }

    private boolean isChance(long failed, long all) {
        return failed > 0 && Math.pow((double) failed / (double) all, (double) length) > MAX_CHANCE;
    }

    private boolean isAnsweredBy(FailureStreak other) {
        return other.lastAnswer > groupAnsweredBefore && other.lastAnsweredClient == firstClient;
    }
}
