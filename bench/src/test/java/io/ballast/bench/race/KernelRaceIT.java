package io.ballast.bench.race;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import picocli.CommandLine;

@Tag("peers")
class KernelRaceIT {
    @Test
    void everyWayCarriesEveryWorkloadAndAFailedBackendsClientGetsThrough() {
        assertThat(new CommandLine(new KernelRace()).execute("--rounds=1", "--turn=0.03", "--failures=1"))
                .isZero();
    }
}
