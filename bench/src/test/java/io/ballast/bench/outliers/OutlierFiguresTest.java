package io.ballast.bench.outliers;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.bench.outliers.Samples.Sample;
import java.util.List;
import java.util.Random;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class OutlierFiguresTest {
    private static final long MS = 1_000_000;

    @Test
    void percentilesAreByNearestRankAndCountFromWhenAClientWasDue() {
        Samples samples = new Samples(LongStream.rangeClosed(1, 150)
                .mapToObj(i -> new Sample(-i * MS, 0, true))
                .toList());

        assertThat(samples.percentileMs(50)).hasValue(75);
        assertThat(samples.percentileMs(99)).hasValue(149);
        assertThat(samples.percentileMs(100)).hasValue(150);
    }

    @Test
    void aFailedClientIsCountedButHasNoLatency() {
        Samples samples = new Samples(List.of(new Sample(0, 9 * MS, true), new Sample(MS, 2 * MS, false)));

        assertThat(samples.failed()).isOne();
        assertThat(samples.percentileMs(50)).hasValue(9);
        assertThat(samples.between(0, MS).failed()).isZero();
        assertThat(samples.between(MS, 2 * MS).failed()).isOne();
        assertThat(samples.between(MS, 2 * MS).percentileMs(99)).isEmpty();
    }

    @Test
    void theReactionIsTheStartOfTheFirstSilentSecond() {
        long[] acceptsNs = {100 * MS, 900 * MS, 1800 * MS};

        assertThat(Reaction.timeNs(acceptsNs, 2799 * MS)).isEmpty();
        assertThat(Reaction.timeNs(acceptsNs, 2800 * MS)).hasValue(1800 * MS);
        assertThat(Reaction.timeNs(new long[] {100 * MS, 5000 * MS}, 9000 * MS)).hasValue(100 * MS);
    }

    @Test
    void healthyServiceTimesHaveAHeavyTail() {
        Random random = new Random(1);
        Samples samples = new Samples(LongStream.range(0, 50_000)
                .mapToObj(i -> new Sample(0, OutlierBenchmark.logNormalNs(random), true))
                .toList());

        assertThat(samples.percentileMs(50).orElseThrow()).isBetween(1.9, 2.1);
        assertThat(samples.percentileMs(99).orElseThrow()).isBetween(60.0, 72.0);
    }
}
