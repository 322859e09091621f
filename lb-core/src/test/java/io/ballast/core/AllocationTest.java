package io.ballast.core;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import io.ballast.core.flow.FlowHash;
import io.ballast.core.load.BoundedLoadTable;
import io.ballast.core.load.Load;
import io.ballast.core.load.LoadBound;
import io.ballast.core.placement.Algorithm;
import io.ballast.core.placement.Placement;
import io.ballast.core.table.Fixtures;
import io.ballast.core.table.JumpTable;
import io.ballast.core.table.KeyHash;
import io.ballast.core.table.MaglevTable;
import io.ballast.core.table.Member;
import io.ballast.core.table.ModuloTable;
import io.ballast.core.table.MultiProbeTable;
import io.ballast.core.table.Publication;
import io.ballast.core.table.RendezvousTable;
import io.ballast.core.table.RingTable;
import io.ballast.core.table.Table;
import java.lang.management.ManagementFactory;
import java.util.List;
import java.util.function.LongToIntFunction;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class AllocationTest {
    private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    private static final List<Member> EQUAL = Fixtures.members(200, i -> 1);
    private static final List<Member> WEIGHTED = Fixtures.members(200, i -> 1 + i % 5);

    private int sink;
    private Object escaped;

    @Test
    void noLookupOrFallbackAllocates() {
        for (Table table : List.of(
                MaglevTable.of(WEIGHTED, 1009),
                MultiProbeTable.of(EQUAL, 21),
                MultiProbeTable.of(WEIGHTED, 21),
                RingTable.of(WEIGHTED, 10),
                RingTable.ketama(WEIGHTED),
                RingTable.nginx(EQUAL),
                RendezvousTable.of(WEIGHTED),
                JumpTable.of(EQUAL),
                ModuloTable.of(WEIGHTED))) {
            Publication<Table> publication = new Publication<>(table);
            assertThat(allocatedBytes(hash -> publication.current().lookup(hash)))
                    .isZero();
            assertThat(allocatedBytes(hash -> table.select(hash, member -> member % 100 == 0)))
                    .isZero();
            assertThat(allocatedBytes(hash -> table.select(hash, member -> false)))
                    .isZero();
        }
    }

    @Test
    void placingAKeyDoesNotAllocate() {
        byte[] bytes = new byte[100];
        for (Algorithm algorithm : List.of(Algorithm.jump(), Algorithm.ketama(), Algorithm.nginx())) {
            Placement<Member> placement = Placement.of(algorithm, EQUAL, Member::name)
                    .skipping(member -> member.name().contains("7"));
            assertThat(allocatedBytes(key -> placement.node(key).weight()
                            + placement.node(bytes).weight()
                            + placement.node("cl\u00e9:42").weight()))
                    .isZero();
        }
        assertThat(allocatedBytes(bits -> Long.hashCode(KeyHash.nginx(0, 0xFFFFL << 32 | bits >>> 32))))
                .isZero();
    }

    @Test
    void acquiringAndReleasingDoNotAllocate() {
        Load total = new Load();
        List<Load> loads =
                Stream.generate(() -> new Load(total)).limit(EQUAL.size()).toList();
        BoundedLoadTable table =
                new BoundedLoadTable(MaglevTable.of(EQUAL, 1009), EQUAL, loads, new LoadBound(1.25, 1), Fixtures.ALL);
        long bytes = allocatedBytes(hash -> {
            int first = table.acquire(hash);
            int overflow = table.acquire(hash);
            table.release(first);
            table.release(overflow);
            return overflow;
        });
        assertThat(bytes).isZero();
    }

    @Test
    void theMeterSeesAnAllocation() {
        assertThat(allocatedBytes(hash -> (escaped = new long[] {hash}).hashCode()))
                .isPositive();
    }

    /** Takes the least of several rounds: linking and compiling allocate once, but a lookup would in every round. */
    private long allocatedBytes(LongToIntFunction lookup) {
        long least = Long.MAX_VALUE;
        for (int round = 0; round < 4; round++) {
            long before = THREADS.getCurrentThreadAllocatedBytes();
            for (int port = 0; port < 500; port++) {
                sink += lookup.applyAsInt(FlowHash.fiveTuple(FlowHash.TCP, 0, 1, port, 0, 2, 80));
                sink += lookup.applyAsInt(FlowHash.sourceIp(0, port));
            }
            least = Math.min(least, THREADS.getCurrentThreadAllocatedBytes() - before);
        }
        return least;
    }
}
