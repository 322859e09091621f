package io.ballast.control.process;

import static io.ballast.control.harness.Ballast.eventually;
import static io.ballast.control.harness.UdpBackend.ask;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.api.ConnectionList;
import io.ballast.control.api.RebalanceRequest;
import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Client;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Setup;
import io.ballast.control.harness.TestBackend;
import io.ballast.control.harness.UdpBackend;
import io.ballast.control.model.Action;
import io.ballast.control.support.json.Json;
import io.ballast.core.flow.Endpoint;
import io.ballast.testkit.Ports;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

@Tag("peers")
@Timeout(120)
class UdpIT {
    private static final String CLOSED = "ballast_connections_closed_total";

    @RegisterExtension
    final Lab lab = new Lab();

    private final int port = Ports.free();
    private String first;
    private String second;
    private Setup setup;

    @BeforeEach
    void configure() throws IOException {
        first = lab.closeLater(new UdpBackend()).address();
        second = lab.closeLater(new UdpBackend()).address();
        setup = lab.balancer()
                .port(port)
                .stateDirectory(lab.newDirectory())
                .service("protocol", "udp")
                .service("backends", List.of(first, second));
    }

    @Test
    void flowsFollowRouteAndOutliveEditsAndReloadsBesideTcpOnOnePort() throws Exception {
        Path log = lab.newDirectory().resolve("access.log");
        TestBackend stream = lab.backends(1).get(0);
        setup.setting("access-log", log.toString())
                .otherService("stream", Map.of("listen", Ports.address(port), "backends", List.of(stream.address())));
        Ballast ballast = setup.start();
        List<DatagramSocket> clients = clients(40);
        List<String> answers = askAll(clients);
        for (int each = 0; each < clients.size(); each++) {
            assertThat(answers.get(each))
                    .startsWith(ballast.route("app", endpoint(clients.get(each)), Endpoint.parse(Ports.address(port))));
        }
        assertThat(ballast.connections().connections())
                .extracting(ConnectionList.Entry::client)
                .containsAll(
                        clients.stream().map(each -> endpoint(each).toString()).toList());
        assertThat(Client.placement(port, 1)).containsExactly(stream.address());

        ballast.edit(Action.DRAIN, first);
        setup.withoutService("stream").service("algorithm", "round-robin").write(ballast.configFile());
        assertThat(ballast.cli("reload").exitCode()).isZero();
        assertThat(askAll(clients)).isEqualTo(answers);
        assertThat(askAll(clients(10))).allMatch(answer -> answer.startsWith(second));

        ballast.edit(Action.REMOVE, first);
        assertThat(askAll(clients)).allMatch(answer -> answer.startsWith(second));
        long moved = answers.stream().filter(each -> each.startsWith(first)).count();
        assertThat(ballast.scrape().sum(CLOSED, "service=app", "reason=evicted"))
                .isEqualTo(moved);
        eventually()
                .until(() -> Files.readAllLines(log).stream()
                                .filter(line -> line.contains("evicted") && line.contains(first))
                                .count()
                        == moved);
        assertThat(ballast.status().problems()).isEmpty();

        ballast.signal("TERM");
        assertThat(ballast.awaitExit()).isZero();
        assertThat(ballast.log()).doesNotContain("still open", "ERROR");
    }

    @Test
    void aBlockAndAReloadedListCutFlowsAndRefuseTheNext() throws Exception {
        Ballast ballast = setup.start();
        List<DatagramSocket> clients = clients(3);
        List<String> answers = askAll(clients);

        assertThat(ballast.cli("client", "block", "127.0.1.1").exitCode()).isZero();
        setup.service("deny", List.of("127.0.1.2")).write(ballast.configFile());
        assertThat(ballast.cli("reload").exitCode()).isZero();
        eventually().until(() -> ballast.scrape().sum(CLOSED, "reason=denied") == 2);
        for (DatagramSocket refused : clients.subList(0, 2)) {
            refused.send(new DatagramPacket(new byte[1], 1));
        }

        eventually().until(() -> ballast.scrape().sum(CLOSED, "reason=denied") == 4);
        assertThat(ask(clients.get(2))).isEqualTo(answers.get(2));
        assertThat(ballast.connections().total()).isOne();
    }

    @Test
    void aRebalanceMovesJustTheFlowsThatItsDryRunNamedAndToWhereItSaid() throws Exception {
        Ballast ballast = setup.service("backends", List.of(first)).start();
        List<DatagramSocket> clients = clients(60);
        List<String> before = askAll(clients);
        ballast.edit(Action.ADD, second);

        RebalanceRequest.Result plan = Json.read(
                ballast.cli("backend", "rebalance", "app", "--dry-run", "--json")
                        .out(),
                RebalanceRequest.Result.class);
        assertThat(askAll(clients)).isEqualTo(before);
        assertThat(ballast.cli("backend", "rebalance", "app", "--over", "0s").exitCode())
                .isZero();
        eventually().until(() -> ballast.scrape().sum(CLOSED, "reason=evicted") == plan.closing());

        List<String> moved = new ArrayList<>(askAll(clients));
        moved.removeAll(before);
        assertThat(moved).isNotEmpty().hasSize((int) plan.closing()).allMatch(answer -> answer.startsWith(second));
        assertThat(plan.backends()).contains(new RebalanceRequest.Move(second, 0, 0, moved.size()));
        assertThat(plan.warnings()).isEmpty();
    }

    @Test
    void aRateLimitsAClientsNewFlowsAndNotItsDatagrams() throws Exception {
        Ballast ballast = setup.service("max-rate-per-client", "1/m").start();
        DatagramSocket client = clients(1).get(0);
        String answer = ask(client);

        clients(1).get(0).send(new DatagramPacket(new byte[1], 1));

        eventually().until(() -> ballast.scrape().sum(CLOSED, "reason=client_rate") == 1);
        assertThat(ask(client)).isEqualTo(answer);
        assertThat(ask(clients(2).get(1))).isNotEmpty();
    }

    /** Round-robin would not place them alike again, and each answer names the port that its backend saw. */
    @Test
    void takeoversKeepEveryFlowsSocketAndLoseNoDatagram() throws Exception {
        TestBackend stream = lab.backends(1).get(0);
        setup.service("algorithm", "round-robin")
                .otherService("stream", Map.of("listen", Ports.address(port), "backends", List.of(stream.address())));
        Ballast running = setup.transport("io_uring").start();
        List<DatagramSocket> clients = clients(600);
        List<String> answers = askAll(clients);
        running.edit(Action.DRAIN, first);
        AtomicBoolean done = new AtomicBoolean();
        CompletableFuture<Void> traffic = new CompletableFuture<>();
        new Thread(() -> {
                    try {
                        while (!done.get()) {
                            assertThat(askAll(clients)).isEqualTo(answers);
                        }
                        traffic.complete(null);
                    } catch (IOException | AssertionError e) {
                        traffic.completeExceptionally(e);
                    }
                })
                .start();

        for (Map.Entry<String, Integer> next : List.of(Map.entry("epoll", 3), Map.entry("io_uring", 1))) {
            Ballast successor = setup.transport(next.getKey())
                    .setting("workers", next.getValue())
                    .takingOver()
                    .launch();
            assertThat(running.awaitExit()).isZero();
            running = successor.awaitReady();
        }
        done.set(true);

        traffic.join();
        assertThat(askAll(clients)).isEqualTo(answers);
        assertThat(running.scrape().sum("ballast_connections_active", "service=app"))
                .isEqualTo(600);
        assertThat(Client.placement(port, 1)).containsExactly(stream.address());
    }

    private List<DatagramSocket> clients(int count) throws IOException {
        List<DatagramSocket> clients = new ArrayList<>();
        for (int number = 0; number < count; number++) {
            clients.add(lab.closeLater(
                    UdpBackend.client("127.0.%d.%d".formatted(1 + number / 250, 1 + number % 250), port)));
        }
        return clients;
    }

    private static List<String> askAll(List<DatagramSocket> clients) throws IOException {
        List<String> answers = new ArrayList<>();
        for (DatagramSocket client : clients) {
            answers.add(ask(client));
        }
        return answers;
    }

    private static Endpoint endpoint(DatagramSocket client) {
        return Endpoint.of((InetSocketAddress) client.getLocalSocketAddress());
    }
}
