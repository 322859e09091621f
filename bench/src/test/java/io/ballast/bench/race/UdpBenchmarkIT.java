package io.ballast.bench.race;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import picocli.CommandLine;

@Tag("peers")
class UdpBenchmarkIT {
    @Test
    void everyProxyRunsEveryWorkload() throws Exception {
        UdpBenchmark benchmark = new UdpBenchmark();
        new CommandLine(benchmark).parseArgs("--rounds=1", "--turn=0.03", "--warm-up=0.01", "--transports=epoll");

        assertThat(benchmark.run())
                .hasSize(3)
                .allSatisfy(result -> assertThat(result.allSeries())
                        .hasSize(3)
                        .allSatisfy(series -> assertThat(series.errors()).isZero()));
    }
}
