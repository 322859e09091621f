package io.ballast.bench.chaos;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Tag("peers")
class ChaosIT {
    @ParameterizedTest
    @ValueSource(strings = {"io_uring", "epoll", "nio"})
    void onlyKillsAndResetsBreakConnectionsNoneLooksCompleteAndNothingLeaks(String transport) throws Exception {
        Chaos chaos = new Chaos();
        chaos.connections = 10_000;
        chaos.transport = transport;

        Chaos.Report report = chaos.run();

        assertThat(report.faults()).isEmpty();
        assertThat(report.intact() + report.aborted() + report.brokenByKills())
                .isEqualTo(report.countedAsClosed())
                .isEqualTo(10_000);
        assertThat(report.aborted()).isPositive();
        assertThat(report.kills()).isPositive();
        assertThat(report.edits()).isPositive();
        assertThat(report.after()).isEqualTo(report.before());
    }
}
