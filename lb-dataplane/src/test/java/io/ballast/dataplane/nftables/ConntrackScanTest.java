package io.ballast.dataplane.nftables;

import static io.ballast.dataplane.nftables.TestService.A;
import static io.ballast.dataplane.nftables.TestService.B;
import static io.ballast.dataplane.nftables.TestService.C;
import static io.ballast.dataplane.nftables.TestService.TCP;
import static io.ballast.dataplane.nftables.TestService.UDP;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.forward.ListenAddress;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.sys.FakeNetfilter;
import io.ballast.dataplane.sys.NetlinkAttributes;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Backend A is up, B is down, and C has been removed. */
class ConntrackScanTest {
    private static final Endpoint CLIENT = Endpoint.parse("203.0.113.7:50000");
    private static final int ANSWERED = Replies.IPS_DST_NAT | Replies.IPS_SEEN_REPLY;

    private final TestService app = new TestService(A, B).fail(B);
    private final UnansweredHandshakes handshakes = new UnansweredHandshakes();
    private final List<Endpoint> visited = new ArrayList<>();

    private ConntrackScan run(ConntrackScan scan, byte[]... flows) throws IOException {
        FakeNetfilter kernel = new FakeNetfilter();
        kernel.answer(Replies.ALL_FLOWS, flows);
        new Conntrack(kernel)
                .forEach(flow -> scan.onFlow(flow, List.of((service, backend, open) -> visited.add(backend))));
        return scan;
    }

    private static byte[] answered(ListenAddress address, Endpoint backend) {
        return Replies.flow(CLIENT, address, backend, ANSWERED);
    }

    @Test
    void countsTheTranslatedFlowsOfBoundAddressesByBackend() throws IOException {
        ConntrackScan scan = run(
                new ConntrackScan(Map.of(TCP, app.binding()), handshakes, true, false),
                answered(TCP, A),
                answered(TCP, B),
                answered(TCP, A),
                answered(UDP, A),
                Replies.flow(CLIENT, TCP, TCP.endpoint(), Replies.IPS_SEEN_REPLY));

        assertThat(scan.active()).isEqualTo(Map.of(app.service, Map.of(A, 2, B, 1)));
        assertThat(scan.openFlows()).isEqualTo(3);
        assertThat(visited).containsExactly(A, B, A);
        assertThat(scan.hasDrainingFlows()).isFalse();
        assertThat(scan.unusedBindings()).isEmpty();
    }

    @ParameterizedTest
    @CsvSource({
        "TCP, up, unanswered, open, 0",
        "TCP, down, unanswered, open, 1",
        "TCP, removed, unanswered, open, 1",
        "TCP, down, answered, open, 0",
        "TCP, up, answered, closed, 0",
        "TCP, removed, untranslated, open, 0",
        "UDP, up, answered, open, 0",
        "UDP, down, answered, open, 1",
        "UDP, removed, answered, open, 1",
        "UDP, up, answered, closed, 1",
        "UDP, up, answered, stopping, 0",
        "UDP, down, answered, inactive, 0",
        "UDP, removed, untranslated, open, 1",
        "UDP, removed, untranslated, closed, 0"
    })
    void aFlowIsDroppedOnlyIfItWouldStayWithoutABackend(
            Protocol protocol, String backend, String flow, String state, int dropped) throws IOException {
        ListenAddress address = protocol == Protocol.TCP ? TCP : UDP;
        AddressBinding binding = state.equals("closed") || state.equals("stopping")
                ? app.binding().closed()
                : app.binding();
        int status = Map.of("answered", ANSWERED, "unanswered", Replies.IPS_DST_NAT, "untranslated", 0)
                .get(flow);

        ConntrackScan scan = run(
                new ConntrackScan(
                        Map.of(address, binding), handshakes, !state.equals("inactive"), state.equals("stopping")),
                Replies.flow(
                        CLIENT,
                        address,
                        Map.of("up", A, "down", B, "removed", C).get(backend),
                        status));

        assertThat(scan.stranded()).hasSize(dropped);
        assertThat(scan.openFlows()).isEqualTo(status == 0 ? 0 : 1 - dropped);
    }

    @Test
    void aHandshakeIsDroppedOnceScansHaveFoundItUnansweredForLongEnough() throws IOException {
        long patienceNs = UnansweredHandshakes.PATIENCE_NS;

        assertThat(scanAt(0, handshake(1), handshake(2)).openFlows()).isEqualTo(2);
        assertThat(scanAt(patienceNs - 1, handshake(1), handshake(3)).openFlows())
                .isEqualTo(2);
        ConntrackScan last = scanAt(patienceNs, handshake(1), handshake(2), handshake(3));

        assertThat(last.stranded())
                .as("only the first has been there all along")
                .hasSize(1);
        assertThat(last.active()).isEqualTo(Map.of(app.service, Map.of(A, 2)));
    }

    private ConntrackScan scanAt(long nowNs, byte[]... flows) throws IOException {
        handshakes.beginScan(nowNs);
        return run(new ConntrackScan(Map.of(TCP, app.binding()), handshakes, true, false), flows);
    }

    private static byte[] handshake(int id) {
        return NetlinkAttributes.join(
                Replies.flow(CLIENT, TCP, A, Replies.IPS_DST_NAT), NetlinkAttributes.encode(12, id));
    }

    @Test
    void aClosedBindingIsUnusedOnceItHasNoFlow() throws IOException {
        AddressBinding closed = app.binding().closed();

        ConntrackScan scan =
                run(new ConntrackScan(Map.of(TCP, closed, UDP, closed), handshakes, true, false), answered(TCP, A));

        assertThat(scan.unusedBindings()).containsOnlyKeys(UDP);
        assertThat(scan.hasDrainingFlows()).isTrue();
    }

    @Test
    void aRemovedBackendsFlowIsDraining() throws IOException {
        ConntrackScan scan =
                run(new ConntrackScan(Map.of(TCP, app.binding()), handshakes, true, false), answered(TCP, C));

        assertThat(scan.hasDrainingFlows()).isTrue();
    }
}
