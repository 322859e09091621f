package io.ballast.bench.footprint;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import picocli.CommandLine;

@Tag("peers")
class FootprintIT {
    @Test
    void everyCaseGivesItsFigures() throws Exception {
        Footprint footprint = new Footprint();
        new CommandLine(footprint)
                .parseArgs(
                        "--warm-up=0.02",
                        "--seconds=0.05",
                        "--churn=0.1",
                        "--rounds=1",
                        "--connections=50",
                        "--backends=20");

        List<Finding> findings = footprint.run();

        assertThat(findings)
                .hasSize(9)
                .allSatisfy(finding -> assertThat(finding.value()).isFinite());
    }
}
