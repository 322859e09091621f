package io.ballast.bench.race;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import picocli.CommandLine;

@Tag("peers")
class KernelBenchmarkIT {
    @Test
    void everyForwarderCarriesEveryWorkloadAndAFailedBackendsClientGetsThrough() {
        assertThat(new CommandLine(new KernelBenchmark()).execute("--rounds=1", "--turn=0.03", "--failures=1"))
                .isZero();
    }
}
