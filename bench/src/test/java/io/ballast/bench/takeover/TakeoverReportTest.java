package io.ballast.bench.takeover;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.bench.takeover.TakeoverLoad.Waits;
import java.util.List;
import org.junit.jupiter.api.Test;

class TakeoverReportTest {
    @Test
    void aLongPauseIsReportedBesideTheCalmAndFailsNothing() {
        TakeoverReport report = report(5000, List.of());

        assertThat(report.passed()).isTrue();
        assertThat(report.describe())
                .contains("Longest pause: 250 ms", "with no takeover, 7 ms", "Nothing was lost")
                .doesNotContain("FAULT");
    }

    @Test
    void aLateExitFailsTheRun() {
        TakeoverReport report = report(5001, List.of());

        assertThat(report.passed()).isFalse();
        assertThat(report.describe()).contains("FAULT: 1 exits came over 5,000 ms");
    }

    @Test
    void aFaultFailsTheRun() {
        TakeoverReport report = report(100, List.of("a bulk stream: reset"));

        assertThat(report.passed()).isFalse();
        assertThat(report.describe()).contains("FAULT in a bulk stream: reset").doesNotContain("Nothing was lost");
    }

    private static TakeoverReport report(long contactToExitMs, List<String> faults) {
        Waits calm = new Waits(7, 9);
        TakeoverReport.Round round = new TakeoverReport.Round(
                ObservedTakeover.Setup.of(1), 0, 9000, contactToExitMs, calm, new Waits(250, 30), calm);
        return new TakeoverReport(10, calm, List.of(round), new TakeoverLoad.Totals(1, 1, 1), faults);
    }
}
