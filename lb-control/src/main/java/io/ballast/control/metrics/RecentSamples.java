package io.ballast.control.metrics;

import java.util.concurrent.TimeUnit;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;

/** The samples of this half minute and the last, coarsely (to about 3%), so that they take a few KiB. */
final class RecentSamples {
    static final long WINDOW_NS = TimeUnit.SECONDS.toNanos(30);

    private static final int SIGNIFICANT_DIGITS = 1;

    private @Nullable Histogram current;
    private @Nullable Histogram previous;
    private long window;

    void record(long nanos, long nowNs) {
        moveTo(nowNs);
        if (current == null) {
            current = new Histogram(SIGNIFICANT_DIGITS);
        }
        current.recordValue(Scale.LATENCY.toMicros(nanos));
    }

    /** Null if there are no recent samples. */
    @Nullable
    Double percentileSeconds(double percentile, long nowNs) {
        moveTo(nowNs);
        Histogram both = new Histogram(SIGNIFICANT_DIGITS);
        if (previous != null) {
            both.add(previous);
        }
        if (current != null) {
            both.add(current);
        }
        if (both.getTotalCount() == 0) {
            return null;
        }
        return (double) both.medianEquivalentValue(both.getValueAtPercentile(percentile)) / 1e6;
    }

    private void moveTo(long nowNs) {
        long now = Math.floorDiv(nowNs, WINDOW_NS);
        if (now != window) {
            previous = now == window + 1 ? current : null;
            current = null;
            window = now;
        }
    }
}
