package io.ballast.bench.discovery;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("peers")
class DiscoveryBenchmarkIT {
    @Test
    void everyChangeComesIntoForceAndTheCpuIsRead() throws Exception {
        DiscoveryBenchmark benchmark = new DiscoveryBenchmark();
        benchmark.sliceCount = 2;
        benchmark.rate = 10;
        benchmark.seconds = 1;
        benchmark.samples = 2;

        DiscoveryBenchmark.Figures figures = benchmark.run();

        assertThat(figures.restingMs()).hasSize(2).allMatch(millis -> millis > 0);
        assertThat(figures.churningMs()).hasSize(2).allMatch(millis -> millis > 0);
        assertThat(figures.second().changesPerSecond()).isPositive();
        assertThat(figures.second().cores()).isPositive();
    }
}
