package io.ballast.bench.race;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.bench.rig.LoadResult;
import java.util.List;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class AddedCpuTest {
    private static WorkloadResult.Series series(boolean ours, long... micros) {
        return new WorkloadResult.Series(
                "",
                ours,
                LongStream.of(micros)
                        .mapToObj(each -> new WorkloadResult.Turn(new LoadResult(1, 1, 0, 0, 0), each * 1000))
                        .toList(),
                0);
    }

    @Test
    void eachRoundIsComparedWithItsOwnPlainRouting() {
        WorkloadResult.Series kernel = series(true, 12, 22, 39);
        AddedCpu added = new AddedCpu(new WorkloadResult(
                Workload.BULK,
                List.of(series(false, 10, 20, 30), kernel, series(false, 50, 60, 70), series(false, 30, 40, 50))));

        assertThat(added.micros(kernel)).isEqualTo(2);
        assertThat(added.ofBestPeer(kernel)).isEqualTo(0.1);
    }

    @Test
    void theMachineIsBusyWhileItNeitherIdlesNorWaits() {
        MachineCpu before = MachineCpu.of(0, List.of("cpu  1 0 1 100 10 0 0 0", "cpu0 1", "cpu1 1", "ctxt 5"));
        MachineCpu after =
                MachineCpu.of(1_000_000_000, List.of("cpu  9 0 9 140 20 0 0 0", "cpu0 1", "cpu1 1", "ctxt 5"));

        assertThat(after.busyNsSince(before)).isEqualTo(1_500_000_000);
    }
}
