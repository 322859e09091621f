package io.ballast.dataplane.proxy.relay;

import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.stats.EndReason;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Counts a UDP flow's requests and replies, and says when it is over. It does no I/O. */
final class FlowProgress {
    static final long NEVER = Long.MAX_VALUE;

    /** How long after its last request a flow that must leave still waits for replies. */
    private static final long LINGER_NS = TimeUnit.SECONDS.toNanos(2);

    /** A flow that wants no reply stays this long, so that it hears of an ICMP error. */
    private static final long ONE_WAY_NS = TimeUnit.SECONDS.toNanos(1);

    private static final int NO_LIMIT = -1;

    private int responses;
    private long idleNs;
    private long responseNs;
    private long tooOldNs;
    private long requests;
    private long replies;
    private long lastRequestNs;
    private long lastDatagramNs;
    private long waitingSinceNs;
    private @Nullable EndReason leaving;

    void begin(Policy policy, long openedNs, long nowNs) {
        responses = policy.udp().responses().orElse(NO_LIMIT);
        idleNs = Math.min(policy.timeouts().idle().toNanos(), responses == 0 ? ONE_WAY_NS : NEVER);
        Duration response = policy.timeouts().response().orElse(null);
        responseNs = response == null ? NEVER : response.toNanos();
        Duration maxAge = policy.timeouts().maxAge().orElse(null);
        tooOldNs = maxAge == null ? NEVER : ClientAdmission.tooOldNs(maxAge, openedNs, nowNs);
        leaving = null;
        restore(0, 0, nowNs, NEVER);
    }

    void restore(long earlierRequests, long earlierReplies, long lastNs, long waitedSinceNs) {
        requests = earlierRequests;
        replies = earlierReplies;
        lastRequestNs = lastNs;
        lastDatagramNs = lastNs;
        waitingSinceNs = waitedSinceNs;
    }

    void onRequests(int count, long nowNs) {
        requests += count;
        lastRequestNs = nowNs;
        lastDatagramNs = nowNs;
        waitingSinceNs = Math.min(waitingSinceNs, nowNs);
    }

    void onReplies(int count, long nowNs) {
        replies += count;
        lastDatagramNs = nowNs;
        waitingSinceNs = NEVER;
    }

    /** The flow ends once its requests are answered, with one reply each unless the policy gives their number. */
    void endWhenAnswered() {
        responses = responses == NO_LIMIT ? 1 : responses;
    }

    /** The flow takes no more requests. */
    void leave(EndReason reason) {
        leaving = reason;
    }

    boolean isLeaving() {
        return leaving != null;
    }

    /** Without a key that says so, replies are expected only of a service that has ever sent one. */
    boolean expectsReplies(boolean serviceHasReplies) {
        return responses > 0 || (responses == NO_LIMIT && (serviceHasReplies || responseNs != NEVER));
    }

    boolean takesReplies() {
        return responses != 0;
    }

    /** How many replies may still be relayed. It is positive. */
    int mostReplies() {
        return (int) (responses > 0 ? Math.max(1, Math.min(owed(), Integer.MAX_VALUE)) : Integer.MAX_VALUE);
    }

    /** Why the flow is over, or null if it goes on. */
    @Nullable
    EndReason end(boolean serviceHasReplies, long nowNs) {
        if (responses > 0 && owed() <= 0) {
            return EndReason.COMPLETED;
        }
        if (nowNs >= responseDueNs()) {
            return EndReason.RESPONSE_TIMEOUT;
        }
        if (nowNs >= lastDatagramNs + idleNs) {
            return responses == 0 ? EndReason.COMPLETED : EndReason.IDLE_TIMEOUT;
        }
        boolean awaitsReply = owed() > 0 && expectsReplies(serviceHasReplies) && nowNs < lastRequestNs + LINGER_NS;
        return awaitsReply ? null : leaving;
    }

    boolean isTooOld(long nowNs) {
        return nowNs >= tooOldNs;
    }

    /** When {@link #end} or {@link #isTooOld} may next change without a datagram. */
    long dueNs() {
        long leavesNs = leaving == null ? tooOldNs : lastRequestNs + LINGER_NS;
        return Math.min(Math.min(lastDatagramNs + idleNs, responseDueNs()), leavesNs);
    }

    private long responseDueNs() {
        return responseNs == NEVER || waitingSinceNs == NEVER ? NEVER : waitingSinceNs + responseNs;
    }

    private long owed() {
        return requests * Math.max(1, responses) - replies;
    }

    long requests() {
        return requests;
    }

    long replies() {
        return replies;
    }

    long lastRequestNs() {
        return lastRequestNs;
    }

    long lastDatagramNs() {
        return lastDatagramNs;
    }

    /** Since the first request after the last reply, or -1 if there is none. */
    long awaitedNs(long nowNs) {
        return waitingSinceNs == NEVER ? -1 : nowNs - waitingSinceNs;
    }
}
