package io.ballast.bench.hashing;

import io.ballast.bench.hashing.JmhRunner.Reading;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** One line of the table. */
record ComparisonRow(
        Comparison comparison,
        String method,
        int size,
        Reading ours,
        @Nullable Reading peer) {
    static final String HEADING =
            line("Race", "Size", "Ours", "Peer", "Theirs", "Ratio", "Target", "B/lookup", "Peer's B", "");

    /** Tells whether a lookup is too slow, or allocates. JMH's own few objects come to far less than half a byte. */
    boolean misses() {
        return peer != null
                && (peer.ns() / ours.ns() < comparison.target().applyAsInt(size) || ours.allocatedBytes() >= 0.5);
    }

    String text() {
        if (peer == null) {
            return line(comparison.label(method), format("%,d", size), time(ours), "", "", "", "", "", "", "");
        }
        int target = comparison.target().applyAsInt(size);
        return line(
                comparison.label(method),
                format("%,d", size),
                time(ours),
                comparison.peer(),
                time(peer),
                format("%,.2f", peer.ns() / ours.ns()),
                target == 0 ? "" : target,
                Math.round(ours.allocatedBytes()),
                Math.round(peer.allocatedBytes()),
                misses() ? "MISSED" : "");
    }

    private static String time(Reading reading) {
        double ns = reading.ns();
        return ns < 1e3 ? format("%.1f ns", ns) : ns < 1e6 ? format("%.2f us", ns / 1e3) : format("%.2f ms", ns / 1e6);
    }

    private static String line(Object... cells) {
        return String.format(Locale.ROOT, "%-25s %8s %9s  %-12s %9s %9s %6s %8s %8s  %s", cells)
                .stripTrailing();
    }

    private static String format(String pattern, Number figure) {
        return String.format(Locale.ROOT, pattern, figure);
    }
}
