package io.ballast.bench.footprint;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.api.Test;

class HeapCasesTest {
    @Test
    void sumsTheWorkersAloneInTheirUnits() throws Exception {
        String dump = """
                "worker-0" #14 prio=5 os_prio=0 cpu=9.1ms elapsed=2.0s allocated=300K defined_classes=7 tid=0x1
                "ballast-control" #15 prio=5 os_prio=0 cpu=9.1ms elapsed=2.0s allocated=900K defined_classes=7 tid=0x2
                "worker-1" #16 [77] prio=5 os_prio=0 cpu=9.1ms elapsed=2.0s allocated=512B defined_classes=7 tid=0x3
                """;

        assertThat(HeapCases.workersAllocatedBytes(dump)).isEqualTo(300 * 1024 + 512);
        assertThatThrownBy(() -> HeapCases.workersAllocatedBytes("")).hasMessageContaining("no worker");
    }

    @Test
    void readsPausesButNotConcurrentWork() {
        String log = """
                [1.2s][info][gc] GC(3) Pause Young (Allocation Failure) 9M->5M(15M) 1.250ms
                [1.3s][info][gc] GC(4) Concurrent Mark Cycle 80.000ms
                [1.4s][info][gc] GC(5) Pause Full (Allocation Failure) 14M->6M(15M) 21,500ms
                """;

        assertThat(HeapCases.pausesMs(log)).containsExactly(1.25, 21.5);
    }
}
