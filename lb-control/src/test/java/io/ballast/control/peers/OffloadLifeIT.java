package io.ballast.control.peers;

import static io.ballast.control.harness.Ballast.eventually;
import static io.ballast.control.peers.OffloadNetwork.BACKEND;
import static io.ballast.control.peers.OffloadNetwork.assertCarried;
import static io.ballast.control.peers.OffloadNetwork.assertReset;
import static io.ballast.control.peers.OffloadNetwork.awaitClosed;
import static io.ballast.control.peers.OffloadNetwork.awaitSum;
import static io.ballast.control.peers.OffloadNetwork.finish;
import static io.ballast.control.peers.OffloadNetwork.offload;
import static io.ballast.control.peers.OffloadNetwork.offloaded;
import static io.ballast.control.peers.OffloadNetwork.service;
import static io.ballast.control.peers.OffloadNetwork.stream;
import static io.ballast.control.peers.OffloadNetwork.warm;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.api.ConnectionList;
import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Client;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Setup;
import io.ballast.control.model.Action;
import io.ballast.control.model.Health;
import io.ballast.control.process.takeover.Messages;
import io.ballast.control.release.Version;
import io.ballast.control.support.json.Json;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.sys.UnixConnection;
import io.ballast.testkit.Outcome;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicReference;
import java.util.regex.Pattern;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Offloaded connections through reloads, takeovers, crashes and stops. */
@Tag("peers")
@Timeout(180)
class OffloadLifeIT {
    private static final String PROXY_HEADER = "PROXY TCP4 203.0.113.9 203.0.113.1 1234 80\r\n";

    @RegisterExtension
    final Lab lab = new Lab();

    private OffloadNetwork net;

    @BeforeEach
    void connectHosts() throws IOException {
        net = new OffloadNetwork(lab);
    }

    @Test
    void reloadsTurnItOnAndOffAndAStopLeavesNothing() throws Exception {
        Setup setup = net.balancer().service("offload", false);
        Ballast ballast = setup.start();
        Client before = warm(net.connect());
        assertThat(Files.readString(Path.of("/proc/" + ballast.process().pid() + "/maps")))
                .doesNotContain("bpf");

        setup.service("offload", true).write(ballast.configFile());
        assertThat(ballast.cli("reload", "--dry-run").exitCode()).isZero();
        assertThat(net.filters()).isEmpty();
        assertThat(ballast.cli("reload").exitCode()).isZero();
        Client during = offload(ballast, net.connect());

        reload(ballast, setup.service("offload", false));
        Client after = warm(net.connect());
        warm(before);
        assertCarried(ballast, during);
        assertThat(offloaded(ballast)).isOne();
        during.socket().setSoLinger(true, 0);
        during.close();
        assertThat(net.nextBackendEnd()).isEqualTo("reset");
        eventually().untilAsserted(() -> assertThat(net.filters()).isEmpty());
        ThreeHostNetwork.assertEcho(List.of(before, after));

        reload(ballast, setup.service("offload", true));
        Client last = offload(ballast, net.connect());
        assertThat(net.filters()).hasSize(6);
        ballast.signal("TERM");
        assertThat(ballast.awaitExit()).isZero();
        assertReset(last);
        assertThat(net.filters()).isEmpty();
        assertThat(ballast.stateDirectory().resolve("offload")).doesNotExist();
    }

    @Test
    void takeoversKeepThemUnderTrafficWhateverTheNextProcessHasAsTransportAndKey() throws Exception {
        Setup setup = net.balancer()
                .transport("io_uring")
                .service("proxy-protocol", Map.of("accept-from", List.of("192.0.2.0/24")));
        Ballast first = setup.start();
        List<Client> clients = new ArrayList<>();
        for (int i = 0; i < 5; i++) {
            clients.add(offload(first, withHeader(net.connect())));
        }
        Client young = withHeader(net.connect());
        assertThat(young.echoes()).isTrue();

        Ballast third;
        try (CheckedStreams streams = new CheckedStreams(clients)) {
            Ballast second = setup.transport("epoll").takeOver(first);
            assertThat(offloaded(second)).isEqualTo(5);
            offload(second, young);
            third = setup.transport("io_uring").service("offload", false).takeOver(second);
            streams.awaitRound();
        }

        clients.add(young);
        assertThat(offloaded(third)).isEqualTo(6);
        assertCarried(third, clients.toArray(Client[]::new));
        eventually().until(() -> third.scrape().sum("ballast_backend_response_seconds_count") > 0);
        finish(clients.remove(0));
        assertThat(third.cli("backend", "drain", "app", BACKEND, "--close-over", "100ms")
                        .exitCode())
                .isZero();
        clients.forEach(OffloadNetwork::assertReset);
        awaitClosed(third, 5, "evicted");
        awaitClosed(third, 1, "completed");
    }

    @Test
    void aCloseOverGoesOnAfterACrash() throws Exception {
        Setup setup = net.balancer();
        Ballast crashed = setup.start();
        List<Client> clients = List.of(offload(crashed, net.connect()), offload(crashed, net.connect()));
        crashed.edit(Action.DRAIN, BACKEND);
        InterruptedClosing.of(crashed, BACKEND);

        Ballast next = setup.start();

        eventually().until(() -> next.backend(BACKEND).active() == 0);
        clients.forEach(OffloadNetwork::assertReset);
    }

    @Test
    void aSuccessorThatDiesWithThemInItsHandsLeavesThemToTheOldProcess() throws Exception {
        Ballast ballast = net.balancer().start();
        Client finished = offload(ballast, net.connect());
        Client evicted = offload(ballast, net.connect());

        try (UnixConnection successor =
                UnixConnection.connect(ballast.stateDirectory().resolve("takeover.sock"), Duration.ofSeconds(30))) {
            Optional<Boolean> unsaid = Optional.empty();
            successor.send(
                    Json.write(
                            new Messages.Hello(List.of(Messages.VERSION), 1, unsaid, unsaid, tableOf(ballast), unsaid)),
                    List.of());
            successor.send(Json.write(new Messages.Signal(Messages.Step.READY)), List.of());
            for (boolean inItsHands = false; !inItsHands; ) {
                UnixConnection.Message message = successor.receive();
                UnixConnection.closeAll(message.descriptors());
                inItsHands = message.text().contains("\"slot\"");
            }
        }

        eventually().until(() -> ballast.log().contains("the takeover failed"));
        assertCarried(ballast, finished, evicted);
        offload(ballast, net.connect());
        finish(finished);
        awaitClosed(ballast, 1, "completed");
        ballast.cli("backend", "drain", "app", BACKEND, "--close-over", "100ms");
        assertReset(evicted);
        awaitClosed(ballast, 2, "evicted");
    }

    /** The id of the map that has an entry of 512 bytes for each connection. */
    private Optional<Integer> tableOf(Ballast ballast) throws IOException {
        String descriptors = "/proc/" + ballast.process().pid() + "/fdinfo";
        return Pattern.compile("(?s)value_size:\\s+512\\s.*?map_id:\\s+(\\d+)")
                .matcher(net.hosts.balancer.run("sh", "-c", "cat " + descriptors + "/* 2>/dev/null; true"))
                .results()
                .map(found -> Integer.valueOf(found.group(1)))
                .findFirst();
    }

    @Test
    void itSharesOneInterfaceWithDirectForwarding() throws Exception {
        DirectNetwork direct = DirectNetwork.withOneBalancer(lab);
        String front = direct.balancer().ip() + ":7001";
        Ballast ballast = direct.direct("tc")
                .otherService("carried", service(front, direct.backend(0).address()))
                .start();
        direct.prepareBackends(ballast);
        eventually().until(() -> ballast.backend(direct.backend(0).address()).health() == Health.UP);
        Client forwarded = direct.connect(DirectNetwork.CLIENT, DirectNetwork.SHARED);
        Client carried = direct.connect(DirectNetwork.CLIENT, Endpoint.parse(front));
        assertThat(List.of(forwarded.readLine(), carried.readLine())).allMatch(line -> line.endsWith(":7000"));

        assertCarried(ballast, forwarded, offload(ballast, carried));
    }

    @Test
    void theReleaseIsGivenNoOffloadedConnectionAndItsOwnStayInSockets() throws Exception {
        Setup setup = net.balancer();
        Ballast current = setup.start();
        Client carried = offload(current, net.connect());
        Client young = net.connect();
        assertThat(young.echoes()).isTrue();

        Ballast released = Version.RELEASED
                .runs(setup.withoutServiceKey("offload"))
                .takingOver()
                .launch();
        eventually().until(() -> current.log().contains("has taken over, with 1 connections"));
        released.awaitReady();
        stream(young, 1 << 20);
        stream(carried, 1 << 20);

        Ballast next = Version.CURRENT.runs(setup.service("offload", true)).takeOver(released);
        stream(young, 1 << 20);
        awaitSum(next, 1, "ballast_offload_skipped_total", "reason=inherited");
        offload(next, net.connect());
        assertCarried(current, carried);
        assertThat(next.connections().total())
                .as("without the one that the first process still has")
                .isEqualTo(2);

        current.close();
        awaitSum(next, 2, "ballast_connections_offloaded");
        finish(carried);
        awaitClosed(next, 1, "completed");
    }

    @Test
    void theyOutliveACrashAndTheNextProcessAdoptsThem() throws Exception {
        Setup setup = net.balancer()
                .service("proxy-protocol", Map.of("accept-from", List.of("192.0.2.0/24")))
                .otherService("six", service("[2001:db8:1::1]:7001", "[2001:db8:2::2]:8000"))
                .otherService("gone", service("192.0.2.1:7002", BACKEND));
        net.echoAt(net.hosts.servers, "[2001:db8:2::2]:8000");
        Ballast crashed = setup.start();
        Client kept = offload(crashed, withHeader(net.connect()));
        Client six = offload(crashed, net.connect("[2001:db8:1::1]:7001"));
        Client ofGoneService = offload(crashed, net.connect("192.0.2.1:7002"));
        Client endsMeanwhile = offload(crashed, withHeader(net.connect()));

        crashed.close();
        for (Client client : List.of(kept, six, ofGoneService)) {
            stream(client, 1 << 20);
        }
        finish(endsMeanwhile);
        Ballast next = setup.withoutService("gone")
                .service("backends", List.of("198.51.100.3:8000"))
                .start();

        assertReset(ofGoneService);
        awaitSum(next, 2, "ballast_connections_offloaded");
        assertThat(next.connections().connections())
                .allMatch(each -> each.bytesToClient() > 1 << 20)
                .extracting(ConnectionList.Entry::client)
                .containsExactly("203.0.113.9:1234", six.endpoint().toString());
        assertThat(next.backend(BACKEND).active())
                .as("on a backend that has left the file")
                .isOne();
        assertThat(net.hosts.balancer.run("ss", "-Htn", "dport", "8000").lines())
                .as("the ports that are kept")
                .hasSize(2);

        Ballast last = setup.takeOver(next);
        assertCarried(last, kept, six);
        finish(six);
        awaitClosed(last, 1, "completed");
        last.signal("TERM");
        assertReset(kept);
        assertThat(last.awaitExit()).isZero();
        assertThat(net.filters()).isEmpty();
    }

    @Test
    void aWriterThatLostItsRoleDuringACrashLosesItsSessionsBeforeTheNextGetsAny() throws Exception {
        AtomicReference<String> primary = new AtomicReference<>("198.51.100.2");
        net.echoAt(net.hosts.servers, "198.51.100.3:8000");
        for (String host : List.of("198.51.100.2", "198.51.100.3")) {
            net.serveAt(net.hosts.servers, host + ":8008", socket -> {
                socket.getOutputStream()
                        .write(("HTTP/1.0 " + (host.equals(primary.get()) ? 200 : 503) + " X\r\n\r\n")
                                .getBytes(StandardCharsets.UTF_8));
                socket.getInputStream().readAllBytes();
            });
        }
        Setup setup = net.balancer()
                .service("backends", List.of(BACKEND, "198.51.100.3:8000"))
                .service("timeouts", Map.of("queue", "20s"))
                .service("health", Map.of("type", "http", "path", "/primary", "port", 8008, "timeout", "20s"));
        Ballast crashed = setup.start();
        Client session = offload(crashed, net.connect());

        crashed.close();
        primary.set("198.51.100.3");
        Ballast next = setup.start();

        assertThat(net.connect().echoes()).isTrue();
        session.socket().setSoTimeout(1);
        assertReset(session);
        awaitClosed(next, 1, "evicted");
    }

    @Test
    void twoBalancersOnOneHostLeaveEachOthersConnectionsAlone() throws Exception {
        Ballast first = net.balancer().start();
        Ballast second = net.balancer().service("listen", "192.0.2.1:7001").start();
        Client ofFirst = offload(first, net.connect());
        Client ofSecond = offload(second, net.connect("192.0.2.1:7001"));
        net.awaitQuietSockets();

        first.signal("TERM");

        assertReset(ofFirst);
        assertThat(first.awaitExit()).isZero();
        assertCarried(second, ofSecond);
    }

    @Test
    void withoutPrivilegesAStartAndAReloadAreRefusedWithTheFix() throws Exception {
        String refusal =
                "service 'app' cannot be offloaded: this process lacks CAP_NET_ADMIN or CAP_SYS_ADMIN; run it as root";
        Setup setup = net.balancer().under("setpriv", "--bounding-set=-sys_admin");

        Ballast refused = setup.launch();
        assertThat(refused.awaitExit()).isOne();
        assertThat(refused.log()).contains(refusal);

        Ballast ballast = setup.service("offload", false).start();
        setup.service("offload", true).write(ballast.configFile());
        Outcome reload = ballast.cli("reload");
        assertThat(reload.exitCode()).isOne();
        assertThat(reload.err()).contains(refusal);
        warm(net.connect());
    }

    private static Client withHeader(Client client) throws IOException {
        client.socket().getOutputStream().write(PROXY_HEADER.getBytes(StandardCharsets.UTF_8));
        return client;
    }

    private static void reload(Ballast ballast, Setup setup) throws Exception {
        setup.write(ballast.configFile());
        assertThat(ballast.cli("reload").exitCode()).isZero();
    }
}
