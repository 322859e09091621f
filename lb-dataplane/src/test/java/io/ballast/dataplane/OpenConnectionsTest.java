package io.ballast.dataplane;

import static io.ballast.dataplane.TestRig.eventually;
import static io.ballast.dataplane.TestRig.expectReset;
import static io.ballast.dataplane.TestRig.pass;
import static io.ballast.dataplane.TestRig.reset;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.TestRig.Ends;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.stats.Census;
import io.ballast.dataplane.stats.EndReason;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

class OpenConnectionsTest {
    private static List<Ends> connect(TestRig rig, int count) throws IOException {
        List<Ends> all = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            all.add(rig.connect());
        }
        return all;
    }

    @OnEveryTransport
    void theOldestAreListedAndAllAreCounted(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport)) {
            List<Ends> all = connect(rig, 8);
            reset(all.get(0).client());
            rig.awaitClosed(EndReason.CLIENT_RESET, 1);
            pass(all.get(1).client(), all.get(1).backend(), "abc");

            eventually(() -> {
                Census census = rig.dataPlane
                        .connections("app", Set.of(rig.backend.endpoint()), 2)
                        .join();
                assertThat(census.total()).isEqualTo(7);
                assertThat(census.oldest())
                        .extracting(each -> each.client().port())
                        .containsExactly(
                                all.get(1).client().getLocalPort(),
                                all.get(2).client().getLocalPort());
                assertThat(census.oldest().get(0).bytesToBackend()).isEqualTo(3);
                assertThat(census.oldest().get(0).bytesToClient()).isEqualTo(5);
            });
            assertThat(rig.dataPlane.connections("other", null, 2).join()).isEqualTo(Census.EMPTY);
            assertThat(rig.dataPlane
                            .connections(null, Set.of(Endpoint.parse("127.0.0.1:1")), 2)
                            .join())
                    .isEqualTo(Census.EMPTY);
        }
    }

    @OnEveryTransport
    void anEvictionResetsBothEndsAndNeverRunsAheadOfItsPace(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport)) {
            List<Ends> all = connect(rig, 20);
            long startNs = System.nanoTime();
            Eviction eviction = rig.dataPlane.closeConnections(rig.backend, Duration.ofMillis(400), null);
            while (!eviction.isOver()) {
                long evicted = rig.service.counters().closed(EndReason.EVICTED);
                assertThat(evicted).isLessThanOrEqualTo(2 + (System.nanoTime() - startNs) / 20_000_000);
                rig.dataPlane.barrier().join();
            }
            rig.awaitClosed(EndReason.EVICTED, 20);
            for (Ends ends : all) {
                expectReset(ends.client());
                expectReset(ends.backend());
            }
        }
    }

    @OnEveryTransport
    void aCancelledEvictionSparesTheRest(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport)) {
            connect(rig, 20);
            Eviction cancelled = rig.dataPlane.closeConnections(rig.backend, Duration.ofMillis(200), null);
            cancelled.cancel();
            rig.dataPlane.barrier().join();
            long evicted = rig.service.counters().closed(EndReason.EVICTED);

            Thread.sleep(300);
            assertThat(rig.service.counters().closed(EndReason.EVICTED)).isEqualTo(evicted);
        }
    }

    @OnEveryTransport
    void aConnectionThatCameLaterIsSpared(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport)) {
            List<Ends> earlier = connect(rig, 10);
            Eviction eviction = rig.dataPlane.closeConnections(rig.backend, Duration.ofMillis(500), null);
            rig.dataPlane.barrier().join();
            for (Ends ends : earlier) {
                reset(ends.client());
            }
            eventually(() -> assertThat(rig.backend.load().active()).isZero());
            List<Ends> later = connect(rig, 10);

            eventually(() -> assertThat(eviction.isOver()).isTrue());
            for (Ends ends : later) {
                pass(ends.client(), ends.backend(), "still here");
            }
        }
    }
}
