package io.ballast.control.peers;

import static io.ballast.control.peers.RawTcp.ACK;
import static io.ballast.control.peers.RawTcp.FIN;
import static io.ballast.control.peers.RawTcp.RST;
import static io.ballast.control.peers.RawTcp.SYN;
import static io.ballast.control.peers.ThreeHostNetwork.FRONT;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Client;
import io.ballast.control.harness.Lab;
import io.ballast.control.peers.RawTcp.Segment;
import io.ballast.core.flow.Endpoint;
import io.ballast.testkit.Namespace;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketException;
import java.nio.file.Files;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.assertj.core.api.SoftAssertions;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Segments that TCP ignores must do no harm to a connection that the kernel translates. */
@Tag("peers")
@Timeout(180)
class KernelStraysIT {
    private static final int FAR = 64 << 20;
    private static final int TIMEOUT_MS = 20_000;
    private static final int BACKEND_PORT = 8000;
    private static final String BACKEND = "198.51.100.2:" + BACKEND_PORT;

    /** How a segment differs from the next one that its sender would send. */
    private enum Stray {
        DATA_PAST_THE_WINDOW(FAR, 0, ACK),
        DATA_BEFORE_THE_WINDOW(-FAR, 0, ACK),
        ACK_OF_UNSENT_DATA(0, FAR, ACK),
        FIN_PAST_THE_WINDOW(FAR, 0, FIN | ACK),
        RESET_PAST_THE_WINDOW(FAR, 0, RST),
        RESET_BEFORE_THE_WINDOW(-FAR, 0, RST),
        SYN_WITH_FIN(0, 0, SYN | FIN | ACK);

        final int sequence;
        final int acknowledged;
        final int flags;

        Stray(int sequence, int acknowledged, int flags) {
            this.sequence = sequence;
            this.acknowledged = acknowledged;
            this.flags = flags;
        }
    }

    private record End(Socket socket, RawTcp raw) {
        /** Returns the segment that arrived. */
        Segment hearFrom(End other) throws IOException {
            other.socket.getOutputStream().write(7);
            assertThat(socket.getInputStream().read()).isEqualTo(7);
            List<Segment> segments = raw.received();
            assertThat(segments)
                    .as("the segments that arrived")
                    .noneMatch(each -> each.sourcePort() == BACKEND_PORT || (each.flags() & RST) != 0);
            return segments.stream()
                    .filter(each -> each.length() == 1)
                    .findFirst()
                    .orElseThrow();
        }

        void send(Stray stray, Segment lastHeard) {
            raw.send(
                    lastHeard.acknowledged() + stray.sequence,
                    lastHeard.sequence() + lastHeard.length() + stray.acknowledged,
                    stray.flags,
                    stray.flags == ACK ? 4 : 0);
        }
    }

    private record Ends(End client, End backend) {}

    @RegisterExtension
    final Lab lab = new Lab();

    private ThreeHostNetwork net;
    private Namespace backendHost;
    private ServerSocket listener;

    /** Each host has a route to every other, so a reset that a stray draws would arrive. */
    @BeforeEach
    void createNetwork() throws IOException {
        net = new ThreeHostNetwork(lab);
        net.clients.ip("route add default via 192.0.2.1", "route add default via 2001:db8:1::1");
        net.servers.ip("route add default via 198.51.100.1", "route add default via 2001:db8:2::1");
        backendHost = net.servers;
    }

    @ParameterizedTest(name = "{0} to {1}, source NAT: {2}, backend on the balancer: {3}")
    @CsvSource({
        "192.0.2.1:7000, 198.51.100.2:8000, true, false",
        "192.0.2.1:7000, 198.51.100.2:8000, false, false",
        "[2001:db8:1::1]:7000, [2001:db8:2::2]:8000, true, false",
        "[2001:db8:1::1]:7000, [2001:db8:2::2]:8000, false, false",
        "192.0.2.1:7000, 198.51.100.1:8000, true, true"
    })
    void aStrayFromEitherEndDrawsNoResetAndShowsNoOtherAddress(
            String front, String backend, boolean sourceNat, boolean local) throws Exception {
        backendHost = local ? net.balancer : net.servers;
        Ballast ballast = start(front, backend, sourceNat);
        SoftAssertions softly = new SoftAssertions();
        int opened = 0;

        for (Namespace clientHost : List.of(net.clients, net.balancer)) {
            for (Stray stray : Stray.values()) {
                for (boolean fromBackend : new boolean[] {true, false}) {
                    Ends ends = connect(clientHost, Endpoint.parse(front));
                    End sender = fromBackend ? ends.backend() : ends.client();
                    End receiver = fromBackend ? ends.client() : ends.backend();
                    opened++;
                    sender.send(stray, sender.hearFrom(receiver));
                    softly.assertThatCode(() -> assertCarries(sender, receiver))
                            .as(
                                    "%s, from the backend: %s, local client: %s",
                                    stray, fromBackend, clientHost == net.balancer)
                            .doesNotThrowAnyException();
                }
            }
        }

        softly.assertAll();
        assertThat(ballast.connections().total()).isEqualTo(opened);
    }

    /** The kernel takes a number of the wrong width for 0, and then visits every element each second. */
    @Test
    void theKernelSeldomLooksForConnectionsThatHaveExpired() throws Exception {
        net.kernel(net.backends(1)).start();

        assertThat(net.nft("list", "ruleset")).contains("gc-interval 20s");
    }

    @Test
    void aConnectionThatHasBeenIdleSinceItsTableWasMadeIsProtected() throws Exception {
        start(FRONT.toString(), BACKEND, true);
        Ends ends = connect(net.clients, FRONT);
        Segment last = ends.backend().hearFrom(ends.client());
        // A delayed acknowledgement would otherwise meet no table. Until it has passed, the flow's timeout is 300 s.
        // Only this flow is read: a poll of /readyz that closed as the table was made has that timeout too.
        Pattern acknowledged = Pattern.compile(" \\d{4,} ESTABLISHED src=\\S+ dst=\\S+ sport="
                + ends.client().socket().getLocalPort() + " ");
        Ballast.eventually()
                .until(() -> acknowledged
                        .matcher(net.balancer.run("cat", "/proc/net/nf_conntrack"))
                        .find());

        net.nft("flush ruleset");
        Ballast.eventually()
                .until(() -> net.nft("list", "ruleset")
                        .contains(". " + ends.client().socket().getLocalPort() + " . "));
        ends.backend().send(Stray.DATA_PAST_THE_WINDOW, last);

        assertCarries(ends.backend(), ends.client());
    }

    @Test
    void anEvictedConnectionIsResetThoughAllItsPacketsAreInvalid() throws Exception {
        Ballast ballast = start(FRONT.toString(), BACKEND, true);
        net.balancer.sysctl("net.netfilter.nf_conntrack_tcp_loose=0");
        Ends ends = connect(net.clients, FRONT);
        assertCarries(ends.client(), ends.backend());

        assertThat(ballast.cli("backend", "drain", "app", BACKEND, "--close-over", "0s", "--wait")
                        .exitCode())
                .isZero();

        for (End end : List.of(ends.client(), ends.backend())) {
            assertThatThrownBy(() -> {
                        end.socket().getOutputStream().write(7);
                        end.socket().getInputStream().read();
                    })
                    .isInstanceOf(SocketException.class);
        }
    }

    @Test
    void aConnectionIsRememberedForAsLongAsConntrackKeepsItAndNftCanLoadThat() throws Exception {
        start(FRONT.toString(), BACKEND, true);
        Ends ends = connect(net.clients, FRONT);
        assertCarries(ends.client(), ends.backend());
        Ballast.eventually().untilAsserted(() -> assertThat(lives()).hasSize(2).allMatch(life -> life.endsWith("d")));
        String saved = Files.writeString(lab.newDirectory().resolve("saved.nft"), net.nft("list", "ruleset"))
                .toString();
        net.clients.run("nft", "--check", "--file", saved);

        ends.client().socket().setSoLinger(true, 0);
        ends.client().socket().close();

        assertThat(lives()).hasSize(2).allMatch(life -> life.endsWith("s"));
    }

    @Test
    void icmpErrorsStillReachBothEnds() throws Exception {
        net.balancer.ip(
                "route replace 198.51.100.0/24 dev back mtu 1300", "route replace 192.0.2.0/24 dev front mtu 1300");
        net.kernel(net.backends(1)).start();
        Client client = net.hold(1).keySet().iterator().next();

        assertThat(client.exchange(new byte[100_000])).hasSize(100_000);
        assertThat(net.clients.run("ip", "route", "get", "192.0.2.1")).contains("mtu 1300");
    }

    /** The largest unit of each element's remaining life. */
    private List<String> lives() throws IOException {
        return Pattern.compile("\\d+ \\. [\\d.]+ \\. \\d+ (?:timeout \\w+ )?expires (\\d+[a-z])")
                .matcher(net.nft("list", "ruleset"))
                .results()
                .map(found -> found.group(1))
                .toList();
    }

    private static void assertCarries(End first, End second) throws IOException {
        second.hearFrom(first);
        first.hearFrom(second);
    }

    private Ballast start(String front, String backend, boolean sourceNat) throws IOException {
        listener = lab.closeLater(backendHost.call(() -> {
            ServerSocket socket = new ServerSocket();
            socket.bind(Endpoint.parse(backend).toSocketAddress());
            socket.setSoTimeout(TIMEOUT_MS);
            return socket;
        }));
        return net.kernel(List.of())
                .service("listen", front)
                .service("backends", List.of(backend))
                .service("source-nat", sourceNat)
                .service("health", Map.of("type", "none"))
                .start();
    }

    private Ends connect(Namespace clientHost, Endpoint front) throws IOException {
        Socket client = clientHost.call(() -> new Client(new InetSocketAddress(0), front.toSocketAddress()).socket());
        return new Ends(end(clientHost, client), end(backendHost, listener.accept()));
    }

    private End end(Namespace host, Socket socket) throws IOException {
        lab.closeLater(socket).setSoTimeout(TIMEOUT_MS);
        socket.setTcpNoDelay(true);
        return new End(socket, lab.closeLater(new RawTcp(host, socket)));
    }
}
