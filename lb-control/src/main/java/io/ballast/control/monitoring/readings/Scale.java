package io.ballast.control.monitoring.readings;

import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/** The buckets in which a histogram is exposed. */
public final class Scale {
    public static final Scale LATENCY = new Scale(
            Duration.ofHours(1),
            0.0001,
            0.00025,
            0.0005,
            0.001,
            0.0025,
            0.005,
            0.01,
            0.025,
            0.05,
            0.1,
            0.25,
            0.5,
            1,
            2.5,
            5,
            10);
    static final Scale LIFETIME =
            new Scale(Duration.ofDays(2), 0.001, 0.005, 0.025, 0.1, 0.5, 1, 5, 15, 60, 300, 900, 3600, 21_600, 86_400);

    /** Eight native buckets to each doubling, so each is 9% wider than the last. */
    static final int NATIVE_SCHEMA = 3;

    /** Most samples are below this, and their buckets are looked up, since a search and a logarithm cost more. */
    private static final int TABLED_MICROS = 4096;

    private static final int[] TABLED_NATIVE_BUCKETS =
            IntStream.range(0, TABLED_MICROS).map(Scale::findNativeBucket).toArray();

    private final long highestUs;
    private final double[] boundsSeconds;
    private final List<byte[]> labels;
    private final int[] tabledBuckets;

    private Scale(Duration highest, double... finiteBoundsSeconds) {
        highestUs = highest.toNanos() / 1000;
        boundsSeconds = Arrays.copyOf(finiteBoundsSeconds, finiteBoundsSeconds.length + 1);
        boundsSeconds[finiteBoundsSeconds.length] = Double.POSITIVE_INFINITY;
        labels = DoubleStream.of(boundsSeconds)
                .mapToObj(bound -> Double.isInfinite(bound) ? "+Inf" : Double.toString(bound))
                .map(label -> label.getBytes(StandardCharsets.US_ASCII))
                .toList();
        tabledBuckets = IntStream.range(0, TABLED_MICROS).map(this::findBucket).toArray();
    }

    /**
     * The bucket of a positive value, where bucket i ends at 2^(i / bucketsPerOctave), inclusive. The exponent is split
     * off first, so that a power of two is placed exactly.
     */
    static int octaveBucket(double value, int bucketsPerOctave) {
        int exponent = Math.getExponent(value);
        double withinOctave = Math.log(Math.scalb(value, -exponent)) / Math.log(2);
        return exponent * bucketsPerOctave + (int) Math.ceil(withinOctave * bucketsPerOctave);
    }

    /** Rounds up, so that a bucket's bound stays inclusive, and clamps, so that a histogram's size has a bound. */
    long toMicros(long nanos) {
        return Math.max(0, Math.min(highestUs, Math.floorDiv(nanos - 1, 1000) + 1));
    }

    public int buckets() {
        return boundsSeconds.length;
    }

    /** The first bucket whose bound is not below the sample. */
    int bucketOf(long micros) {
        return micros < TABLED_MICROS ? tabledBuckets[(int) micros] : findBucket(micros);
    }

    /** The bucket of a positive sample in a native histogram of seconds. */
    static int nativeBucketOf(long micros) {
        return micros < TABLED_MICROS ? TABLED_NATIVE_BUCKETS[(int) micros] : findNativeBucket(micros);
    }

    private static int findNativeBucket(long micros) {
        return octaveBucket((double) micros / 1e6, 1 << NATIVE_SCHEMA);
    }

    private int findBucket(long micros) {
        int found = Arrays.binarySearch(boundsSeconds, (double) micros / 1e6);
        return found < 0 ? -found - 1 : found;
    }

    /** The value of a bucket's label {@code le}, which must not be changed. */
    public byte[] boundLabel(int bucket) {
        return labels.get(bucket);
    }

    double[] boundsSeconds() {
        return boundsSeconds.clone();
    }
}
