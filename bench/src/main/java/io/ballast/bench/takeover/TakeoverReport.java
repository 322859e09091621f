package io.ballast.bench.takeover;

import static io.ballast.bench.rig.Numbers.count;
import static io.ballast.bench.rig.Numbers.row;

import io.ballast.bench.rig.Numbers;
import io.ballast.bench.takeover.TakeoverLoad.Waits;
import java.util.List;
import java.util.function.ToLongFunction;

/** The figures of a run. {@code faults} are what was lost, reset, refused or left hanging, and failed takeovers. */
record TakeoverReport(
        int connections, Waits calm, List<Round> rounds, TakeoverLoad.Totals totals, List<String> faults) {
    static final long EXIT_LIMIT_MS = 5000;

    /**
     * One takeover. Its waits are those that ended before the first contact, before the old process's exit, and during
     * the check of every connection that follows.
     */
    record Round(
            ObservedTakeover.Setup setup,
            long bufferedBytes,
            long launchToExitMs,
            long contactToExitMs,
            Waits starting,
            Waits moving,
            Waits after) {
        long pauseMs() {
            return longest(Waits::pauseMs);
        }

        long newConnectionMs() {
            return longest(Waits::newConnectionMs);
        }

        private long longest(ToLongFunction<Waits> wait) {
            return Math.max(wait.applyAsLong(starting), Math.max(wait.applyAsLong(moving), wait.applyAsLong(after)));
        }
    }

    boolean passed() {
        return faults.isEmpty() && lateExits() == 0;
    }

    /** As Markdown. */
    String describe() {
        StringBuilder text = new StringBuilder();
        text.append("| To | Workers | Buffered KiB | Launch to exit, ms | Contact to exit, ms ")
                .append("| Pause while starting, ms | While moving | After | New connection, ms |\n")
                .append("|---".repeat(9))
                .append("|\n");
        for (Round round : rounds) {
            text.append(row(
                    round.setup().transport(),
                    count(round.setup().workers()),
                    count(round.bufferedBytes() >> 10),
                    count(round.launchToExitMs()),
                    count(round.contactToExitMs()),
                    count(round.starting().pauseMs()),
                    count(round.moving().pauseMs()),
                    count(round.after().pauseMs()),
                    count(round.newConnectionMs())));
        }
        text.append("\n- " + rounds.size() + " takeovers under " + count(connections) + " open connections, with "
                + count(totals.pings()) + " pings, " + count(totals.churnedConnections()) + " new connections and "
                + count(totals.bulkBytes() >> 20) + " MiB of bulk echoed\n");
        if (!rounds.isEmpty()) {
            text.append("- Longest pause: " + spread(Round::pauseMs) + besideCalm(calm.pauseMs()))
                    .append("- Longest wait of a new connection: " + spread(Round::newConnectionMs))
                    .append(besideCalm(calm.newConnectionMs()))
                    .append("- From first contact to the old process's exit: " + spread(Round::contactToExitMs) + "\n")
                    .append("- From the launch to that exit: " + spread(Round::launchToExitMs) + "\n");
        }
        faults.forEach(fault -> text.append("- FAULT in " + fault + "\n"));
        if (lateExits() > 0) {
            text.append("- FAULT: " + lateExits() + " exits came over " + count(EXIT_LIMIT_MS) + " ms after contact\n");
        }
        return text + (faults.isEmpty() ? "- Nothing was lost, reset or refused\n" : "");
    }

    private long lateExits() {
        return rounds.stream()
                .filter(round -> round.contactToExitMs() > EXIT_LIMIT_MS)
                .count();
    }

    private String spread(ToLongFunction<Round> ms) {
        double median = Numbers.median(rounds.stream().mapToLong(ms).asDoubleStream());
        return count(rounds.stream().mapToLong(ms).max().orElseThrow()) + " ms (" + Numbers.decimal(median, 0)
                + " ms in the median takeover)";
    }

    private static String besideCalm(long ms) {
        return "; with no takeover, " + count(ms) + " ms\n";
    }
}
