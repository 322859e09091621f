package io.ballast.bench.race;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.bench.rig.LoadResult;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;

class WorkloadResultTest {
    private static WorkloadResult.Series series(boolean ours, long errors, long... cpuMicros) {
        List<WorkloadResult.Turn> turns = Arrays.stream(cpuMicros)
                .mapToObj(micros -> new WorkloadResult.Turn(new LoadResult(1000, 1, errors, 0, 0), micros * 1_000_000))
                .toList();
        return new WorkloadResult.Series("proxy", ours, turns, 1);
    }

    @Test
    void theLeadComparesTurnsOfOneRoundWithTheBestPeer() {
        WorkloadResult.Series ours = series(true, 0, 10, 20, 40);
        WorkloadResult result = new WorkloadResult(
                Workload.PING, List.of(ours, series(false, 0, 5, 90, 90), series(false, 0, 15, 20, 60)));

        assertThat(result.lead(ours)).hasValue(1.5);
    }

    @Test
    void errorsForfeitTheLead() {
        WorkloadResult.Series ours = series(true, 1, 10);

        assertThat(new WorkloadResult(Workload.PING, List.of(ours, series(false, 0, 20))).lead(ours))
                .isEmpty();
    }
}
