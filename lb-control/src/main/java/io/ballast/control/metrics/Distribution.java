package io.ballast.control.metrics;

import io.prometheus.metrics.model.snapshots.ClassicHistogramBuckets;
import io.prometheus.metrics.model.snapshots.Exemplars;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot.HistogramDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.NativeHistogramBuckets;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import org.HdrHistogram.Histogram;
import org.HdrHistogram.HistogramIterationValue;
import org.jspecify.annotations.Nullable;

/**
 * Every sample of one series, to within 1%. It has no memory until the first sample, and then grows with the largest:
 * 4 KiB up to a millisecond, 14 KiB up to a second.
 */
final class Distribution {
    private static final int SIGNIFICANT_DIGITS = 2;

    /** Eight native buckets to each doubling, so each is 9% wider than the last. */
    private static final int NATIVE_SCHEMA = 3;

    /** Below the least sample that is not zero. A threshold is what marks a histogram with no samples as native. */
    private static final double ZERO_THRESHOLD_SECONDS = 0x1p-21;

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

    Scale scale() {
        return scale;
    }

    double sumSeconds() {
        return sumSeconds;
    }

    /** Has both the native and the classic buckets, so that the scraper may keep either form. */
    HistogramDataPointSnapshot toPoint(Labels labels) {
        SortedMap<Integer, Long> counts = new TreeMap<>();
        long zeros = 0;
        if (micros != null) {
            zeros = micros.getCountAtValue(0);
            for (HistogramIterationValue step : micros.recordedValues()) {
                long valueUs = micros.lowestEquivalentValue(step.getValueIteratedTo());
                if (valueUs > 0) {
                    counts.merge(nativeIndex(valueUs), step.getCountAtValueIteratedTo(), Long::sum);
                }
            }
        }
        return new HistogramDataPointSnapshot(
                ClassicHistogramBuckets.of(scale.boundsSeconds(), classicCounts()),
                NATIVE_SCHEMA,
                zeros,
                ZERO_THRESHOLD_SECONDS,
                NativeHistogramBuckets.of(List.copyOf(counts.keySet()), List.copyOf(counts.values())),
                NativeHistogramBuckets.EMPTY,
                sumSeconds,
                labels,
                Exemplars.EMPTY,
                0);
    }

    private static int nativeIndex(long valueUs) {
        return Octaves.bucket((double) valueUs / 1e6, 1 << NATIVE_SCHEMA);
    }

    /** The samples in each of the scale's buckets alone. */
    long[] classicCounts() {
        long[] counts = new long[scale.buckets()];
        if (micros != null) {
            long fromUs = 0;
            for (int bucket = 0; bucket < counts.length; bucket++) {
                counts[bucket] = micros.getCountBetweenValues(fromUs, scale.boundUs(bucket));
                fromUs = micros.nextNonEquivalentValue(scale.boundUs(bucket));
            }
        }
        return counts;
    }
}
