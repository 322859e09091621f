package io.ballast.control.discovery;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.config.HostPort;
import io.ballast.control.harness.FakeNames;
import io.ballast.control.harness.Reports;
import io.ballast.control.harness.SteppedLoop;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

class CoalescingSourceTest {
    @Test
    void aBurstIsOneReportAndALongListIsPassedOnLessOften() {
        try (SteppedLoop rig = new SteppedLoop()) {
            FakeNames names = new FakeNames();
            Reports reports = new Reports();
            new CoalescingSource(names, rig.loop).watch(new HostPort("a.test", 1), List.of(), reports);
            names.report("a.test");
            names.report("a.test", "127.0.0.2");
            rig.elapse(CoalescingSource.GATHER_NS);
            assertThat(reports.all).hasSize(1);
            assertThat(reports.backends()).containsExactly("127.0.0.2:1");

            for (int change = 0; change < 150; change++) {
                names.report(
                        "a.test",
                        Collections.nCopies(
                                5000 + change, Reports.at("127.0.0.3:1").get(0)));
                rig.elapse(TimeUnit.MILLISECONDS.toNanos(20));
            }
            rig.elapse(CoalescingSource.LONGEST_PAUSE_NS);
            assertThat(reports.all).hasSize(1 + 9);
            assertThat(reports.backends()).hasSize(5149);
        }
    }
}
