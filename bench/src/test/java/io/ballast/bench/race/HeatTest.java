package io.ballast.bench.race;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.bench.rig.Outcome;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;

class HeatTest {
    private static Heat.Lane lane(boolean ours, long errors, long... cpuMicros) {
        List<Heat.Turn> turns = Arrays.stream(cpuMicros)
                .mapToObj(micros -> new Heat.Turn(new Outcome(1000, 1, errors, 0, 0), micros * 1_000_000))
                .toList();
        return new Heat.Lane("proxy", ours, turns, 1);
    }

    @Test
    void theLeadComparesTurnsOfOneRoundWithTheBestPeer() {
        Heat.Lane ours = lane(true, 0, 10, 20, 40);
        Heat heat = new Heat(Workload.PING, List.of(ours, lane(false, 0, 5, 90, 90), lane(false, 0, 15, 20, 60)));

        assertThat(heat.lead(ours)).hasValue(1.5);
    }

    @Test
    void errorsForfeitTheLead() {
        Heat.Lane ours = lane(true, 1, 10);

        assertThat(new Heat(Workload.PING, List.of(ours, lane(false, 0, 20))).lead(ours))
                .isEmpty();
    }
}
