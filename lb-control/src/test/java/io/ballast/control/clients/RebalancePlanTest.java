package io.ballast.control.clients;

import static io.ballast.control.harness.Ballast.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.control.conductor.ServiceView;
import io.ballast.control.conductor.Timeline;
import io.ballast.control.harness.Client;
import io.ballast.control.harness.SteppedConductor;
import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.FlowHash;
import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.address.BackendAddress;
import io.ballast.dataplane.route.HeldConnection;
import io.ballast.dataplane.route.Resettable;
import io.ballast.dataplane.route.Router;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RebalancePlanTest {
    private static final String A = "127.0.0.1:1";
    private static final String B = "127.0.0.1:2";
    private static final String C = "127.0.0.1:3";

    private final SteppedConductor rig = new SteppedConductor();
    private final List<Resettable> open = new ArrayList<>();
    private final List<HeldConnection> reset = new CopyOnWriteArrayList<>();

    @ParameterizedTest
    @ValueSource(strings = {"maglev", "ring", "rendezvous", "jump", "multi-probe"})
    void aHashResetsExactlyThoseThatWouldNowGoElsewhere(String algorithm) throws Exception {
        manage("algorithm: " + algorithm + ", hash: source-ip", A, B, C);
        hold(A, 150);
        hold(B, 150);

        RebalancePlan plan = plan();

        assertThat(plan.toReset())
                .isNotEmpty()
                .containsExactlyInAnyOrderElementsOf(open.stream()
                        .filter(each -> !home(each).equals(each.connection().backend()))
                        .toList());
        assertThat(plan.moves())
                .allSatisfy(move -> assertThat(move.active() - move.loses() + move.gains())
                        .isEqualTo(open.stream()
                                .filter(each -> home(each).toString().equals(move.address()))
                                .count()));
        assertThat(plan.warnings()).isEmpty();
    }

    @Test
    void theOthersResetTheExcessOverEachShareAndNoMore() throws Exception {
        manage("algorithm: least-connections", A, "{address: " + B + ", weight: 2}", C);
        hold(A, 30);
        hold(B, 31);

        assertThat(moves()).containsExactly("30-14+0", "31-1+0", "0-0+15");
    }

    @Test
    void aSplitThatOnlyRoundingMakesUnevenIsBalanced() throws Exception {
        manage("algorithm: least-connections", A, B, C);
        hold(A, 3);
        hold(B, 4);
        hold(C, 4);

        assertThat(plan().toReset()).isEmpty();
    }

    @Test
    void aDrainingBackendIsLeftAloneAndNoneIsResetThatWouldFindNoRoom() throws Exception {
        manage(
                "algorithm: least-connections",
                "{address: " + A + ", state: draining}",
                B,
                "{address: " + C + ", max-connections: 5}");
        hold(A, 50);
        hold(B, 30);

        assertThat(moves()).containsExactly("30-5+0", "0-0+5");
    }

    @Test
    void theConnectionsOfAPriorityThatIsNotInUseAreAllExcess() throws Exception {
        manage("algorithm: least-connections", A, "{address: " + B + ", backup: true}");
        hold(B, 7);

        assertThat(moves()).containsExactly("0-0+7", "7-7+0");
    }

    @Test
    void boundedLoadResetsTheExcessAndChoosesThoseWhoseHashHasRoom() throws Exception {
        manage("algorithm: bounded-load, hash: source-ip", A, B);
        hold(A, 200);

        RebalancePlan plan = plan();

        long away = open.stream()
                .filter(each -> !home(each).equals(each.connection().backend()))
                .count();
        assertThat(plan.toReset())
                .hasSize(100)
                .filteredOn(each -> !home(each).equals(each.connection().backend()))
                .hasSize((int) Math.min(100, away));
    }

    @Test
    void whereClientsReturnAnywhereTheForecastSaysSo() throws Exception {
        manage("algorithm: round-robin", A, B, C);
        hold(A, 27);
        hold(B, 27);

        assertThat(moves()).containsExactly("27-9+6", "27-9+6", "0-0+6");
        assertThat(plan().warnings()).singleElement().asString().contains("least-connections");
    }

    @Test
    void aServiceThatPlacesEachDatagramAfreshNeedsNone() throws Exception {
        manage("protocol: udp, udp: {per-datagram: true}", A, B);
        hold(A, 10);

        assertThatThrownBy(this::plan).hasMessageContaining("places each datagram afresh");
    }

    @Test
    void withoutAServingBackendItIsRefused() throws Exception {
        manage("hash: source-ip", "{address: " + A + ", weight: 0}");

        assertThatThrownBy(this::plan).hasMessageContaining("could not return");
    }

    @Test
    void resetsKeepTheirPaceAndStopWhenTheBackendsChange() throws Exception {
        manage("algorithm: least-connections", A, B);
        hold(A, 40);
        AtomicLong nowNs = new AtomicLong();
        Timeline timeline = new Timeline(() -> 0);
        try (Rebalancer rebalancer = new Rebalancer(timeline, nowNs::get)) {
            rebalancer.start(plan(), Duration.ofSeconds(20)).join();
            assertThat(reset).isEmpty();

            nowNs.set(TimeUnit.SECONDS.toNanos(5));
            eventually().until(() -> reset.size() >= 5);
            Service service = view().service();
            service.publish(new Snapshot(
                    service.snapshot().policy(),
                    service.snapshot()
                            .inUse()
                            .only(backend -> backend.address().toString().equals(A))));
            nowNs.set(TimeUnit.SECONDS.toNanos(20));

            eventually().until(() -> !timeline.all().events().isEmpty());
            assertThat(timeline.all().events().get(0).message()).contains("stopped after 5 of 20");
            assertThat(reset).hasSize(5).doesNotHaveDuplicates();
        }
    }

    private void manage(String keys, String... backends) throws Exception {
        rig.manage(keys + ", health: {type: none}, backends: [" + String.join(", ", backends) + "]");
    }

    private void hold(String backend, int count) {
        for (int i = 0; i < count; i++) {
            HeldConnection held = new HeldConnection(
                    "app",
                    Endpoint.parse(Client.source(open.size()) + ":1234"),
                    Endpoint.parse("127.0.0.1:80"),
                    BackendAddress.parse(backend),
                    null);
            open.add(new Resettable(held, reason -> CompletableFuture.completedFuture(reset.add(held))));
        }
    }

    private BackendAddress home(Resettable found) {
        IpAddress client = found.connection().client().address();
        return new Router()
                .forecast(
                        view().service(),
                        view().service().snapshot(),
                        FlowHash.sourceIp(client.high(), client.low()),
                        1)
                .get(0)
                .address();
    }

    private List<String> moves() {
        return plan().moves().stream()
                .map(move -> move.active() + "-" + move.loses() + "+" + move.gains())
                .toList();
    }

    private RebalancePlan plan() {
        return new RebalancePlan(view(), open);
    }

    private ServiceView view() {
        return rig.conductor.view().service("app");
    }
}
