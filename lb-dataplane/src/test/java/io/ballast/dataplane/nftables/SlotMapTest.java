package io.ballast.dataplane.nftables;

import static io.ballast.dataplane.nftables.TestService.A;
import static io.ballast.dataplane.nftables.TestService.B;
import static io.ballast.dataplane.nftables.TestService.C;
import static io.ballast.dataplane.nftables.TestService.SLOTS;
import static io.ballast.dataplane.nftables.TestService.V6;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.table.Member;
import io.ballast.core.table.RendezvousTable;
import io.ballast.dataplane.route.Pool;
import io.ballast.dataplane.route.Router;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class SlotMapTest {
    private static int[] slotsOf(Endpoint backend, SlotMap map) {
        return IntStream.range(0, map.slots())
                .filter(slot -> TestService.backendOf(map, slot).equals(backend))
                .toArray();
    }

    @Test
    void eachSlotHasTheBackendThatTheRouterChooses() {
        TestService app = new TestService(A, B, C).fail(B);
        SlotMap map = app.slots(Family.IPV4);

        for (int slot = 0; slot < SLOTS; slot++) {
            long middleOfSlot = (long) ((slot + 0.5) / SLOTS * 0x1p32) << Integer.SIZE;
            assertThat(TestService.backendOf(map, slot))
                    .isEqualTo(new Router()
                            .home(app.service.snapshot(), middleOfSlot)
                            .endpoint());
        }
    }

    @Test
    void aFailureChangesExactlyTheFailedBackendsSlots() {
        TestService app = new TestService(A, B, C);
        SlotMap before = app.slots(Family.IPV4);

        SlotMap after = app.fail(B).slots(Family.IPV4);

        assertThat(IntStream.range(0, SLOTS)
                        .filter(slot -> !TestService.backendOf(after, slot).equals(TestService.backendOf(before, slot)))
                        .toArray())
                .isNotEmpty()
                .isEqualTo(slotsOf(B, before));
        assertThat(slotsOf(B, after)).isEmpty();
    }

    @Test
    void eachFamilyGetsOnlyItsOwnBackends() {
        TestService app = new TestService(A, V6);

        assertThat(slotsOf(A, app.slots(Family.IPV4))).hasSize(SLOTS);
        assertThat(slotsOf(V6, app.slots(Family.IPV6))).hasSize(SLOTS);
    }

    @Test
    void onlyAMaglevTableOrAnEmptyPoolFits() {
        Pool maglev = new TestService(A).service.snapshot().pools().get(0);
        Pool rendezvous = new Pool(RendezvousTable.of(List.of(new Member("a", 1))), maglev.targets(), null);

        assertThat(Stream.of(maglev, Pool.EMPTY, rendezvous).map(SlotMap::canHold))
                .containsExactly(true, true, false);
    }
}
