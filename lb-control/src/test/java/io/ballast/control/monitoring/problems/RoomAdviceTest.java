package io.ballast.control.monitoring.problems;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.dataplane.stats.EndDetail;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.Outcome;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RoomAdviceTest {
    @ParameterizedTest
    @CsvSource({
        "NO_BACKEND, NONE, 9, true",
        "LOCAL_ERROR, NONE, 9, true",
        "LOCAL_ERROR, NONE, 0, false",
        "LOCAL_ERROR, INTERNAL_ERROR, 9, false",
        "CONNECT_FAILED, REFUSED, 9, false"
    })
    void idleFlowsAreBlamedOnlyWhereTheyCanBeTheCause(EndReason reason, EndDetail detail, int held, boolean blamed) {
        String advice = new RoomAdvice(true, true).about(new Cause(Outcome.NOT_CONNECTED, reason, detail), held);

        assertThat(advice.contains("udp.responses")).isEqualTo(blamed);
        assertThat(advice).doesNotContain("timeouts.queue");
    }
}
