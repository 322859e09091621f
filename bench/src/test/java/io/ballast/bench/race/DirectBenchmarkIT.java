package io.ballast.bench.race;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import picocli.CommandLine;

@Tag("peers")
class DirectBenchmarkIT {
    @Test
    void bothHooksForwardEveryPacketAndAFailureMovesItsFlow() {
        assertThat(new CommandLine(new DirectBenchmark()).execute("--rounds=1", "--failures=1"))
                .isZero();
    }
}
