package io.ballast.control.process.takeover;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.api.BackendEntry;
import io.ballast.control.api.Routes;
import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Client;
import io.ballast.control.harness.Http;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Setup;
import io.ballast.control.harness.TestBackend;
import io.ballast.control.model.Action;
import io.ballast.control.model.BackendState;
import io.ballast.control.model.Health;
import io.ballast.control.store.StateDirectory;
import io.ballast.dataplane.sys.UnixConnection;
import io.ballast.dataplane.sys.UnixListener;
import java.io.IOException;
import java.net.SocketException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

@Timeout(180)
class TakeoverIT {
    private static final Duration TIMEOUT = Duration.ofSeconds(60);

    @RegisterExtension
    final Lab lab = new Lab();

    private static void assertEcho(List<Client> clients) throws IOException {
        for (Client client : clients) {
            assertThat(client.echoes()).isTrue();
        }
    }

    @Test
    void connectionsEditsAndHealthMoveAcrossTransportsAndWorkerCounts() throws Exception {
        List<TestBackend> backends = lab.backends(3);
        Setup setup = lab.balancer()
                .transport("io_uring")
                .setting("workers", 1)
                .backends(backends)
                .stateDirectory(lab.newDirectory())
                .service("health", Map.of("interval", "600ms", "timeout", "5s", "fall", 1, "rise", 100));
        Ballast first = setup.takingOver().start();
        List<Client> held = lab.hold(first, 70);
        first.edit(Action.REMOVE, backends.get(0).address());
        backends.get(1).stop();
        Ballast.eventually()
                .until(() -> first.backend(backends.get(1).address()).health() == Health.DOWN);
        // A process that began afresh would believe its first probe.
        backends.get(1).start();

        Ballast second = setup.transport("epoll").setting("workers", 3).takeOver(first);
        assertThat(second.cli("events").out())
                .containsSubsequence(
                        " starts",
                        backends.get(1).address() + " is down",
                        "takes over from pid " + first.process().pid());
        Ballast.eventually().until(() -> second.log().contains("took over 70 connections"));
        assertThat(second.backend(backends.get(0).address()).state()).isEqualTo(BackendState.LEAVING);
        assertThat(second.backends().stream().mapToLong(BackendEntry::active).sum())
                .isEqualTo(70);

        assertThat(second.backend(backends.get(1).address()).health()).isEqualTo(Health.DOWN);
        assertEcho(held);

        Ballast third = setup.transport("io_uring").setting("workers", 2).takeOver(second);
        assertEcho(held);
        assertThat(Client.placement(third.port(), 60))
                .doesNotContain("", backends.get(0).address());
        assertThat(third.edit(Action.ADD, backends.get(0).address()).changed()).isTrue();
    }

    /**
     * The test stands between the two processes, and kills the new process just after it has passed on a certain
     * message.
     */
    @Test
    void theOldProcessKeepsAllThatItHasNotHandedOverWheneverTheNewOneIsKilled() throws Exception {
        Setup setup =
                lab.balancer().transport("io_uring").backends(lab.backends(1)).stateDirectory(lab.newDirectory());
        Ballast old = setup.start();
        List<String> stages = List.of(
                "versions", "\"metrics\":true", "ready", "\"last\":false", "received", "\"last\":true", "last yours");
        int failures = 0;
        for (String stage : stages) {
            List<Client> held = lab.hold(old, 80);
            int handedOver = interrupt(old, setup, stage);
            int expected = ++failures;
            Ballast.eventually().until(() -> old.log().split("going on as before", -1).length > expected);

            int alive = 0;
            for (Client client : held) {
                try (client) {
                    alive += client.echoes() ? 1 : 0;
                } catch (SocketException diedWithTheNewProcess) {
                    assertThat(handedOver).as(stage).isPositive();
                }
            }
            assertThat(alive).as(stage).isEqualTo(80 - handedOver);
            assertThat(Client.placement(old.port(), 20)).as(stage).doesNotContain("");
            assertThat(old.get("/readyz").status()).isEqualTo(200);
            old.edit(Action.ENABLE, old.backends().get(0).address());
            Ballast.eventually().until(() -> old.scrape().sum("ballast_connections_active") == 0);
        }
        List<Client> held = lab.hold(old, 5);
        setup.takeOver(old);
        assertEcho(held);
    }

    /** Returns how many connections the new process had acknowledged. */
    private int interrupt(Ballast old, Setup setup, String stage) throws Exception {
        Path socket = StateDirectory.of(old.stateDirectory()).takeoverSocket();
        Path real = Files.move(socket, socket.resolveSibling("real"), StandardCopyOption.REPLACE_EXISTING);
        UnixListener between = new UnixListener(socket);
        Ballast heirProcess = setup.takingOver().launch();
        heirProcess.process().onExit().thenRun(between::stop);
        try (UnixConnection newProcess = between.accept(TIMEOUT);
                UnixConnection oldProcess = UnixConnection.connect(real, TIMEOUT)) {
            between.stop();
            between.accept(TIMEOUT);
            int offered = 0;
            int acknowledged = 0;
            boolean last = false;
            for (boolean fromNew = true; ; ) {
                UnixConnection.Message message = (fromNew ? newProcess : oldProcess).receive();
                (fromNew ? oldProcess : newProcess).send(message.text(), message.descriptors());
                UnixConnection.closeAll(message.descriptors());
                // No stage ends at the offer, whose timeline may hold any of the words that mark the others.
                String text = message.text().contains("\"events\"") ? "" : message.text();
                offered = text.contains("\"last\"") ? message.descriptors().size() / 2 : offered;
                acknowledged += text.contains("received") ? offered : 0;
                last |= text.contains("\"last\":true");
                if (text.contains(stage) || (last && text.contains("yours"))) {
                    heirProcess.close();
                    return acknowledged;
                }
                fromNew = text.contains("\"metrics\":true") || text.contains("\"last\"");
            }
        }
    }

    @Test
    void aNewProcessThatIsIncompatibleOrCannotStartChangesNothing() throws Exception {
        List<TestBackend> backends = lab.backends(1);
        Setup setup = lab.balancer().transport("epoll").backends(backends).stateDirectory(lab.newDirectory());
        Ballast old = setup.start();
        List<Client> held = lab.hold(old, 3);

        try (UnixConnection link =
                UnixConnection.connect(StateDirectory.of(old.stateDirectory()).takeoverSocket(), TIMEOUT)) {
            link.send("{\"versions\":[2,3],\"pid\":1,\"new_key\":true}", List.of());
            assertThat(link.receive().text()).contains("\"version\":1", "speaks version 1");
        }
        Ballast.eventually().until(() -> old.log().contains("going on as before"));
        Ballast portInUse =
                setup.takingOver().port(lab.backends(1).get(0).port()).launch();
        assertThat(portInUse.awaitExit()).isOne();
        Ballast.eventually().until(() -> old.log().split("going on as before", -1).length == 3);
        Ballast onNio = setup.port(old.port()).transport("nio").launch();
        assertThat(onNio.awaitExit()).isOne();
        assertThat(onNio.log()).contains("--takeover needs the io_uring or epoll transport");

        assertEcho(held);
        assertThat(old.edit(Action.DRAIN, backends.get(0).address()).changed()).isTrue();
    }

    @Test
    void editsAndCountsAreRefusedMeanwhileAndASignalToTheNewProcessCallsItOff() throws Exception {
        List<TestBackend> backends = lab.backends(1);
        Setup setup = lab.balancer().transport("epoll").backends(backends).stateDirectory(lab.newDirectory());
        Ballast old = setup.start();
        List<Client> held = lab.hold(old, 3);
        Path socket = StateDirectory.of(old.stateDirectory()).takeoverSocket();
        Path real = Files.move(socket, socket.resolveSibling("real"));
        UnixListener between = new UnixListener(socket);
        Ballast heirProcess = setup.takingOver().launch();
        heirProcess.process().onExit().thenRun(between::stop);

        try (UnixConnection newProcess = between.accept(TIMEOUT);
                UnixConnection oldProcess = UnixConnection.connect(real, TIMEOUT)) {
            oldProcess.send(newProcess.receive().text(), List.of());
            UnixConnection.Message offer = oldProcess.receive();
            assertThat(Http.get(old.controlSocket(), Routes.BACKENDS).status()).isEqualTo(503);
            assertThat(old.cli(
                                    "backend",
                                    "drain",
                                    Ballast.SERVICE,
                                    backends.get(0).address())
                            .err())
                    .contains("taking over");
            heirProcess.signal("TERM");
            newProcess.send(offer.text(), List.of());
            for (int port = 0; port < 2; port++) {
                UnixConnection.Message message = oldProcess.receive();
                newProcess.send(message.text(), message.descriptors());
                UnixConnection.closeAll(message.descriptors());
            }
            assertThat(heirProcess.awaitExit()).isOne();
        }

        Ballast.eventually().until(() -> old.log().contains("going on as before"));
        assertThat(heirProcess.log()).contains("a signal stopped the takeover");
        assertEcho(held);
        assertThat(old.backends().get(0).state()).isEqualTo(BackendState.ENABLED);
    }

    @Test
    void aProcessOnNioSaysWhyItCannotBeTakenOver() throws Exception {
        Setup setup = lab.balancer().transport("nio").stateDirectory(lab.newDirectory());
        setup.start();
        Ballast newProcess = setup.transport("epoll").takingOver().launch();
        assertThat(newProcess.awaitExit()).isOne();
        assertThat(newProcess.log()).contains("another Ballast", "on nio");
    }
}
