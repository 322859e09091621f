package io.ballast.control.peers;

import static io.ballast.control.peers.DirectNetwork.CLIENT;
import static io.ballast.control.peers.DirectNetwork.CLIENT_6;
import static io.ballast.control.peers.DirectNetwork.SHARED;
import static io.ballast.control.peers.DirectNetwork.SHARED_6;
import static io.ballast.control.peers.ThreeHostNetwork.assertEcho;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Client;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Setup;
import io.ballast.control.model.Action;
import io.ballast.control.peers.DirectNetwork.Host;
import io.ballast.core.flow.Endpoint;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.SocketException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Open connections while a service changes its forwarding mode. */
@Tag("peers")
@Timeout(180)
class ModeChangesIT {
    private static final int MAX_ARRIVALS = 600;

    @RegisterExtension
    final Lab lab = new Lab();

    private DirectNetwork net;
    private Setup setup;

    @BeforeEach
    void createNetwork() throws IOException {
        net = DirectNetwork.withOneBalancer(lab);
        net.balancer().namespace().address("lo", SHARED.address() + "/32", SHARED_6.address() + "/128");
        net.balancer().namespace().sysctl("net.ipv4.ip_forward=1");
        net.balancer().namespace().sysctl("net.ipv6.conf.all.forwarding=1");
        for (Host server : net.backends()) {
            server.namespace().sysctl("net.ipv4.conf.all.arp_ignore=1");
            server.namespace().address("lo", SHARED.address() + "/32", SHARED_6.address() + "/128");
        }
        setup = net.proxy(net.balancer(), "tc", net.backends())
                .service("forwarding", "kernel")
                .service("table-size", 1009);
    }

    @Test
    void reloadsBetweenKernelAndDirectBreakNoConnectionAndRefuseNoClient() throws Exception {
        Ballast ballast = setup.start();
        List<Client> held = new ArrayList<>(net.hold(10).keySet());

        for (String mode : List.of("direct", "kernel", "direct")) {
            held.addAll(arrivalsDuring(() -> reload(ballast, mode)));
            held.addAll(net.hold(10).keySet());
            assertEcho(held);
            awaitOpen(ballast, held.size());
        }
        assertThat(ballast.log()).doesNotContain("WARN", "ERROR");
    }

    @ParameterizedTest
    @CsvSource({"kernel", "direct"})
    void flowsGoOnWhenTheProxyGetsBackendsThatTheKernelCannotHave(String mode) throws Exception {
        Ballast ballast = setup.service("forwarding", mode).start();
        Set<Client> held = net.hold(4).keySet();
        String socket = "unix:" + lab.newDirectory().resolve("app.sock");

        setup.service("backends", List.of(socket, net.backend(0).ip() + ":*"))
                .service("health", Map.of("type", "none"));
        reload(ballast, "proxy");
        assertThat(ballast.cli("backend", "drain", "app", socket, "--close-over", "0s")
                        .exitCode())
                .isZero();

        assertEcho(held);
        assertThat(ballast.connections().connections()).hasSize(held.size());
        assertThat(ballast.log()).doesNotContain("ERROR");
    }

    @Test
    void ipv6ConnectionsGoOnAtTheXdpHook() throws Exception {
        net.allowXdp(net.balancer());
        setup = net.proxy(net.balancer(), "xdp", net.backends())
                .service("forwarding", "kernel")
                .service("table-size", 1009)
                .service("listen", SHARED_6.toString())
                .service(
                        "backends",
                        net.backends().stream()
                                .map(each -> "[" + each.ip6() + "]:" + SHARED.port())
                                .toList());
        Ballast ballast = setup.start();
        Set<Client> held = net.hold(CLIENT_6, SHARED_6, 10).keySet();

        reload(ballast, "direct");

        // Once no entry stands for all clients, each connection must have its own.
        assertFlowsOfAnotherBalancerAreTaken(CLIENT_6, SHARED_6);
        assertEcho(held);
    }

    @Test
    void aDrainCountsTheConnectionsOfBothForwarders() throws Exception {
        setup.service("backends", List.of(net.backend(0).address()));
        Ballast ballast = setup.start();
        Set<Client> translated = net.hold(3).keySet();
        reload(ballast, "direct");
        Set<Client> direct = net.hold(4).keySet();
        assertFlowsOfAnotherBalancerAreTaken(CLIENT, SHARED);
        awaitOpen(ballast, 7);

        // Each edit makes both forwarders count again.
        for (int i = 0; i < 20; i++) {
            ballast.edit(
                    i % 2 == 0 ? Action.ENABLE : Action.DRAIN, net.backend(0).address());
            assertThat(ballast.backend(net.backend(0).address()).active()).isEqualTo(7);
        }
        for (Client client : direct) {
            client.close();
        }
        awaitOpen(ballast, 3);
        assertEcho(translated);
    }

    @ParameterizedTest(name = "{0} to {1}, by takeover: {2}")
    @CsvSource({
        "kernel, direct, true",
        "kernel, direct, false",
        "kernel, proxy, true",
        "direct, kernel, false",
        "direct, proxy, true"
    })
    void theNextProcessKeepsCountsAndEvictsTheKernelsConnections(String before, String mode, boolean takesOver)
            throws Exception {
        Ballast first = setup.service("forwarding", before).start();
        Map<Client, String> held = net.hold(20);
        if (takesOver) {
            setup.takingOver();
        } else {
            first.close();
        }

        Ballast second = setup.service("forwarding", mode).start();

        first.awaitExit();
        assertEcho(held.keySet());
        awaitOpen(second, 20);
        assertThat(net.reached(30)).hasSize(2);
        String drained = net.backend(0).address();
        assertThat(second.cli("backend", "drain", "app", drained, "--close-over", "0s", "--wait")
                        .exitCode())
                .isZero();
        for (Map.Entry<Client, String> each : held.entrySet()) {
            if (each.getValue().equals(drained)) {
                assertThatThrownBy(each.getKey()::echoes).isInstanceOf(SocketException.class);
            } else {
                assertThat(each.getKey().echoes()).isTrue();
            }
        }
    }

    @Test
    void aProcessWithoutTheKeyDirectKeepsTheFlowsAndDetachesAtItsStop() throws Exception {
        Ballast first = setup.service("forwarding", "direct").start();
        Set<Client> held = net.hold(10).keySet();

        Ballast second = lab.balancer()
                .in(net.balancer().namespace())
                .stateDirectory(first.stateDirectory())
                .setting("shutdown-grace", "0s")
                .service("listen", SHARED.toString())
                .service("backends", List.of(net.backend(1).address()))
                .takingOver()
                .start();

        first.awaitExit();
        assertEcho(held);
        assertThat(net.reached(5)).containsOnly(net.backend(1).address());
        assertThat(second.status().direct().flows()).isEqualTo(10);

        second.signal("TERM");
        assertThat(second.awaitExit()).isZero();
        assertThat(DirectNetwork.filters(net.balancer())).isEmpty();
    }

    /** A connection that began without this balancer stands in for one that another balancer had. */
    private void assertFlowsOfAnotherBalancerAreTaken(String from, Endpoint to) throws Exception {
        boolean ipv4 = to.address().isIpv4();
        String route = "route replace " + to.address() + " via ";
        Ballast.eventually().ignoreExceptions().until(() -> {
            net.router.ip(route + (ipv4 ? net.backend(0).ip() : net.backend(0).ip6()));
            try (Client client = net.connect(from, to)) {
                client.readLine();
                net.router.ip(
                        route + (ipv4 ? net.balancer().ip() : net.balancer().ip6()));
                return client.echoes();
            }
        });
    }

    /** The connections of clients that kept coming while the change was made. */
    private List<Client> arrivalsDuring(Callable<?> change) throws Exception {
        AtomicBoolean changed = new AtomicBoolean();
        FutureTask<List<Client>> arrivals = new FutureTask<>(() -> net.clients.call(() -> {
            List<Client> clients = new ArrayList<>();
            while (!changed.get() && clients.size() < MAX_ARRIVALS) {
                clients.add(new Client(new InetSocketAddress(CLIENT, 0), SHARED.toSocketAddress()));
                clients.get(clients.size() - 1).readLine();
                Thread.sleep(5);
            }
            return clients;
        }));
        new Thread(arrivals).start();
        try {
            change.call();
        } finally {
            changed.set(true);
        }
        arrivals.get().forEach(lab::closeLater);
        return arrivals.get();
    }

    private Ballast reload(Ballast ballast, String mode) throws Exception {
        setup.service("forwarding", mode).write(ballast.configFile());
        assertThat(ballast.cli("reload").out()).contains("to " + mode);
        return ballast;
    }

    private static void awaitOpen(Ballast ballast, int count) {
        Ballast.eventually()
                .untilAsserted(() -> assertThat(ballast.backends().stream()
                                .mapToLong(each -> each.active())
                                .sum())
                        .isEqualTo(count));
    }
}
