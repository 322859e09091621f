package io.ballast.control.metrics;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.api.Json;
import io.ballast.control.error.RefusalException;
import io.ballast.control.harness.SteppedConductor;
import io.ballast.control.metrics.PageData.Detail;
import io.ballast.control.metrics.PageData.Row;
import io.ballast.control.outliers.OutlierDetector;
import io.ballast.dataplane.stats.SampleKind;
import io.ballast.dataplane.stats.SampleRing;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class PageReportTest {
    private final SteppedConductor rig = new SteppedConductor();
    private final SampleRing samples = new SampleRing();
    private final Reporter reporter = new Reporter(
            rig.conductor::view,
            samples::drain,
            new OutlierDetector(rig.conductor::eject),
            () -> new ProcessReadings("1.2.3", true, 100, 0, 0, 0, null, null, 0, null),
            rig.clock);

    @BeforeEach
    void manageAThousandBackends() {
        rig.manage("health: {type: none}, backends: "
                + IntStream.rangeClosed(101, 1100)
                        .mapToObj(port -> "127.0.0.1:" + port)
                        .toList());
    }

    @Test
    void problemsComeFirstInAReplyThatStaysSmall() {
        rig.edit(Action.DRAIN, 900);
        PageData data = reporter.page(new PageQuery("", "", 0), "ready");

        assertThat(data.services().get(0).conditions()).isEqualTo(Map.of("up", 999, "draining", 1));
        assertThat(data.shown().backends()).hasSize(PageReport.PAGE_SIZE);
        assertThat(data.shown().backends().get(0).address()).isEqualTo("127.0.0.1:900");
        assertThat(Json.write(data).length()).isLessThan(16 << 10);
    }

    @Test
    void theFilterSearchesEveryBackendInAnyCase() {
        rig.edit(Action.DRAIN, 900);
        assertThat(shown("filter", " Drain").backends())
                .extracting(Row::address)
                .containsExactly("127.0.0.1:900");
        assertThat(shown("filter", ":99").matching()).isEqualTo(10);
        assertThat(shown("filter", "(").backends()).isEmpty();
    }

    @Test
    void aServiceOrPageThatHasGoneGivesWayToOneThatExists() {
        assertThat(shown("service", "removed").name()).isEqualTo("app");
        assertThat(shown("page", "999999").page()).isEqualTo(39);
        assertThatThrownBy(() -> shown("page", "-1")).isInstanceOf(RefusalException.class);
    }

    @Test
    void theServicesDistributionIncludesBackendsThatAreNotOnShow() {
        samples.record(SampleKind.RESPONSE, rig.backend(101).backend().id(), 0, 900_000);
        samples.record(SampleKind.RESPONSE, rig.backend(1100).backend().id(), 0, 30_000_000);
        Detail shown = shown("page", "0");

        assertThat(shown.latency().counts()).isEqualTo(Map.of(30, 1L, 45, 1L));
        assertThat(shown.backends().get(0).latency().counts()).isEqualTo(Map.of(30, 1L));
    }

    private Detail shown(String parameter, String value) {
        return reporter.page(PageQuery.parse(Map.of(parameter, List.of(value))), "ready")
                .shown();
    }
}
