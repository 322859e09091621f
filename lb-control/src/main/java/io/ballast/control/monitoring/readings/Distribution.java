package io.ballast.control.monitoring.readings;

import io.prometheus.metrics.model.snapshots.ClassicHistogramBuckets;
import io.prometheus.metrics.model.snapshots.Exemplars;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot.HistogramDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.NativeHistogramBuckets;
import java.util.Arrays;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;

/**
 * Every sample of one series, counted in the buckets that a scrape shows. It has no memory until the first sample, and
 * then 64 bytes for each doubling between the least and the largest.
 */
public final class Distribution {
    private static final long[] NONE = {};

    /** Below the least sample that is not zero. A threshold is what marks a histogram with no samples as native. */
    private static final double ZERO_THRESHOLD_SECONDS = 0x1p-21;

    private final Scale scale;
    private long[] classic = NONE;

    /** The native buckets from {@link #firstIndex} on. */
    private long[] natives = NONE;

    private int firstIndex;
    private long zeros;

    /** Not a long of nanoseconds, which 10,000 open connections would overflow in eleven days. */
    private double sumSeconds;

    public Distribution(Scale scale) {
        this.scale = scale;
    }

    public void record(long nanos) {
        long micros = scale.toMicros(nanos);
        if (classic.length == 0) {
            classic = new long[scale.buckets()];
        }
        classic[scale.bucketOf(micros)]++;
        if (micros == 0) {
            zeros++;
        } else {
            countNative(Scale.nativeBucketOf(micros));
        }
        sumSeconds += (double) Math.max(0, nanos) / 1e9;
    }

    public Scale scale() {
        return scale;
    }

    public double sumSeconds() {
        return sumSeconds;
    }

    /** Has both the native and the classic buckets, so that the scraper may keep either form. */
    public HistogramDataPointSnapshot toPoint(Labels labels) {
        SortedMap<Integer, Long> counts = new TreeMap<>();
        for (int at = 0; at < natives.length; at++) {
            if (natives[at] > 0) {
                counts.put(firstIndex + at, natives[at]);
            }
        }
        return new HistogramDataPointSnapshot(
                ClassicHistogramBuckets.of(scale.boundsSeconds(), classicCounts()),
                Scale.NATIVE_SCHEMA,
                zeros,
                ZERO_THRESHOLD_SECONDS,
                NativeHistogramBuckets.of(List.copyOf(counts.keySet()), List.copyOf(counts.values())),
                NativeHistogramBuckets.EMPTY,
                sumSeconds,
                labels,
                Exemplars.EMPTY,
                0);
    }

    /** The samples in one of the scale's buckets alone. */
    public long count(int bucket) {
        return classic.length == 0 ? 0 : classic[bucket];
    }

    /** The {@link #count} of each bucket. */
    long[] classicCounts() {
        return Arrays.copyOf(classic, scale.buckets());
    }

    private void countNative(int index) {
        if (natives.length == 0) {
            firstIndex = index;
        }
        int below = Math.max(0, firstIndex - index);
        int length = Math.max(below + natives.length, index - firstIndex + 1);
        if (length > natives.length) {
            long[] wider = new long[length];
            System.arraycopy(natives, 0, wider, below, natives.length);
            natives = wider;
            firstIndex -= below;
        }
        natives[index - firstIndex]++;
    }
}
