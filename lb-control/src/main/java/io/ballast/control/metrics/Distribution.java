package io.ballast.control.metrics;

import io.prometheus.metrics.model.snapshots.ClassicHistogramBuckets;
import io.prometheus.metrics.model.snapshots.Exemplars;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot.HistogramDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;

/**
 * Every sample of one series, to within 1%. It has no memory until the first sample, and then grows with the largest:
 * 4 KiB up to a millisecond, 14 KiB up to a second.
 */
final class Distribution {
    private static final int SIGNIFICANT_DIGITS = 2;

    private final Scale scale;
    private @Nullable Histogram micros;

    /** Not a long of nanoseconds, which 10,000 open connections would overflow in eleven days. */
    private double sumSeconds;

    Distribution(Scale scale) {
        this.scale = scale;
    }

    void record(long nanos) {
        if (micros == null) {
            micros = new Histogram(SIGNIFICANT_DIGITS);
        }
        micros.recordValue(scale.toMicros(nanos));
        sumSeconds += (double) Math.max(0, nanos) / 1e9;
    }

    HistogramDataPointSnapshot toPoint(Labels labels) {
        long[] counts = new long[scale.buckets()];
        if (micros != null) {
            long fromUs = 0;
            for (int bucket = 0; bucket < counts.length; bucket++) {
                counts[bucket] = micros.getCountBetweenValues(fromUs, scale.boundUs(bucket));
                fromUs = micros.nextNonEquivalentValue(scale.boundUs(bucket));
            }
        }
        return new HistogramDataPointSnapshot(
                ClassicHistogramBuckets.of(scale.boundsSeconds(), counts), sumSeconds, labels, Exemplars.EMPTY, 0);
    }
}
