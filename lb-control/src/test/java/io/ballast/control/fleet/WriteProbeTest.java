package io.ballast.control.fleet;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import org.junit.jupiter.api.Test;

class WriteProbeTest {
    private final FakeEtcd etcd = new FakeEtcd();
    private final WriteProbe probe = new WriteProbe(etcd, "test", etcd::nanoTime);

    @Test
    void aRefusalShowsWithinTenSecondsAndEndsOnlyWithAnAnswer() {
        assertThat(problemAfter(0)).isNull();
        etcd.beforeNextWrite(FakeEtcd::refuseForSpace);
        assertThat(problemAfter(9)).isNull();
        assertThat(problemAfter(1)).contains("database space exceeded");

        etcd.goDownFor(Duration.ofSeconds(2));
        assertThat(problemAfter(1)).contains("database space exceeded");
        assertThat(problemAfter(1)).isNull();
        assertThat(etcd.revision()).as("writes that were applied").isZero();
    }

    private String problemAfter(int seconds) {
        etcd.advance(Duration.ofSeconds(seconds).toNanos());
        probe.runIfDue();
        return probe.problem();
    }
}
