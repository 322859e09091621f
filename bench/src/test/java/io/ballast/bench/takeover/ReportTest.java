package io.ballast.bench.takeover;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.bench.takeover.Load.Waits;
import java.util.List;
import org.junit.jupiter.api.Test;

class ReportTest {
    @Test
    void aLongPauseIsReportedBesideTheCalmAndFailsNothing() {
        Report report = report(5000, List.of());

        assertThat(report.holds()).isTrue();
        assertThat(report.describe())
                .contains("Longest pause: 250 ms", "with no takeover, 7 ms", "Nothing was lost")
                .doesNotContain("FAULT");
    }

    @Test
    void aLateExitFailsTheRun() {
        Report report = report(5001, List.of());

        assertThat(report.holds()).isFalse();
        assertThat(report.describe()).contains("FAULT: 1 exits came over 5,000 ms");
    }

    @Test
    void aFaultFailsTheRun() {
        Report report = report(100, List.of("a bulk stream: reset"));

        assertThat(report.holds()).isFalse();
        assertThat(report.describe()).contains("FAULT in a bulk stream: reset").doesNotContain("Nothing was lost");
    }

    private static Report report(long contactToExitMs, List<String> faults) {
        Waits calm = new Waits(7, 9);
        Report.Round round =
                new Report.Round(Succession.Setup.of(1), 0, 9000, contactToExitMs, calm, new Waits(250, 30), calm);
        return new Report(10, calm, List.of(round), new Load.Totals(1, 1, 1), faults);
    }
}
