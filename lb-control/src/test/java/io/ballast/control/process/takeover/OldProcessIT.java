package io.ballast.control.process.takeover;

import static io.ballast.control.harness.Ballast.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.control.api.ActiveProblem;
import io.ballast.control.api.CloseRequest;
import io.ballast.control.api.Routes;
import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Client;
import io.ballast.control.harness.Http;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Pki;
import io.ballast.control.harness.Setup;
import io.ballast.control.harness.TestBackend;
import io.ballast.control.model.Action;
import io.ballast.control.support.json.Json;
import io.ballast.testkit.Ports;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** An old process follows the active one, and holds up only its own services, for a bounded time. */
@Timeout(180)
class OldProcessIT {
    private static final String NAME = "app.example";

    @RegisterExtension
    final Lab lab = new Lab();

    private Pki pki;
    private Setup setup;
    private List<TestBackend> backends;

    @BeforeEach
    void configure() throws Exception {
        pki = new Pki(lab.newDirectory());
        backends = lab.backends(2);
        setup = lab.balancer()
                .transport("epoll")
                .stateDirectory(lab.newDirectory())
                .service("tls", pki.issue(NAME))
                .service("timeouts", Map.of("queue", "2m"))
                .service("failback", "never")
                .service("backends", ranked());
    }

    private List<Object> ranked() {
        return List.of(
                backends.get(0).address(), Map.of("address", backends.get(1).address(), "priority", 1));
    }

    /** Returns once Ballast has ended the handshake, and so is looking for a backend. */
    private Client connect(Ballast ballast) throws Exception {
        Client client = lab.client(ballast, 0).secure(pki, NAME);
        ((SSLSocket) client.socket()).startHandshake();
        return client;
    }

    private Client served(Ballast ballast, int backend) throws Exception {
        Client client = connect(ballast);
        assertThat(client.readLine()).isEqualTo(backends.get(backend).address());
        return client;
    }

    @Test
    void waitingClientsFollowALaterDrainAndKeepToALimitThatBothProcessesShare() throws Exception {
        AtomicInteger open = new AtomicInteger();
        AtomicInteger most = new AtomicInteger();
        TestBackend limited = lab.closeLater(new TestBackend(socket -> {
            most.accumulateAndGet(open.incrementAndGet(), Math::max);
            try {
                TestBackend.GREET.serve(socket);
            } finally {
                open.decrementAndGet();
            }
        }));
        setup.service(
                "backends",
                List.of(
                        Map.of("address", backends.get(0).address(), "max-connections", 1),
                        Map.of("address", limited.address(), "priority", 1, "max-connections", 2)));
        Ballast old = setup.start();
        Client first = served(old, 0);
        List<Client> waiting = new ArrayList<>();
        for (int i = 0; i < 4; i++) {
            waiting.add(connect(old));
        }
        eventually().until(() -> old.scrape().sum("ballast_connections_queued") == 4);
        Ballast active = setup.takeOverBeside();
        for (int i = 0; i < 4; i++) {
            waiting.add(connect(active));
        }

        active.edit(Action.DRAIN, backends.get(0).address());
        first.close();

        // Each pair is served only once the pair before it has left, so this also shows their order.
        for (int i = 0; i < waiting.size(); i += 2) {
            try (Client one = waiting.get(i);
                    Client other = waiting.get(i + 1)) {
                assertThat(List.of(one.readLine(), other.readLine())).containsOnly(limited.address());
            }
        }
        assertThat(most).hasValue(2);
        assertThat(old.awaitExit()).isZero();
        eventually().until(() -> active.backend(limited.address()).active() == 0);
    }

    @Test
    @Tag("peers")
    void aStoppedOneIsNamedHoldsUpNoOtherServiceAfterARestartAndIsKilledForAFailover() throws Exception {
        Ballast old = setup.start();
        Client toFirst = served(old, 0);
        Ballast active = setup.takeOverBeside();
        old.signal("STOP");
        active.close();
        int otherPort = Ports.free();
        setup.otherService(
                "other",
                Map.of(
                        "listen", Ports.address(otherPort),
                        "failback", "close",
                        "health", Map.of("type", "none"),
                        "backends", ranked()));
        Ballast restarted = setup.start();

        assertThat(Client.placement(otherPort, 1))
                .containsExactly(backends.get(0).address());
        served(restarted, 0);
        eventually()
                .untilAsserted(() -> assertThat(restarted.status().problems())
                        .extracting(ActiveProblem::cause)
                        .containsExactly("an old process, pid " + old.process().pid()
                                + ", does not answer, and holds up drains and failovers of app"));
        assertThat(old.process().isAlive()).isTrue();

        restarted.edit(Action.REMOVE, backends.get(0).address());
        served(restarted, 1);

        assertThat(old.awaitExit()).isEqualTo(128 + 9);
        assertThatThrownBy(toFirst::echoes).isInstanceOf(IOException.class);
        eventually().until(() -> restarted.status().problems().isEmpty());
        assertThat(restarted.stateDirectory()).isDirectoryNotContaining("glob:**/old-*");
    }

    @Test
    @Tag("peers")
    void aStoppedOneIsKilledOnceItsGraceHasPassed() throws Exception {
        Ballast old = setup.setting("takeover-grace", "8s").start();
        served(old, 0);
        Ballast active = setup.takeOverBeside();
        eventually().until(() -> active.status().oldProcesses().size() == 1);

        old.signal("STOP");

        assertThat(old.awaitExit()).isEqualTo(128 + 9);
        eventually().until(() -> active.log().contains("its takeover-grace has passed"));
        eventually().until(() -> active.backend(backends.get(0).address()).active() == 0);
    }

    @Test
    @Tag("peers")
    void aCloseOverReachesTheOldProcessAfterATakeover() throws Exception {
        Ballast old = setup.start();
        Client client = served(old, 0);
        old.edit(Action.DRAIN, backends.get(0).address());
        String request = Json.write(new CloseRequest("app", backends.get(0).address(), 12.0));
        assertThat(Http.post(old.controlSocket(), Routes.CLOSE_CONNECTIONS, request)
                        .status())
                .isEqualTo(200);

        Ballast active = setup.takeOverBeside();

        assertThatThrownBy(client::readLine).hasMessageContaining("reset");
        assertThat(active.log())
                .contains("closing the connections of " + backends.get(0).address());
    }

    @Test
    @Tag("peers")
    void aTakeoverWithoutInodesKeepsTrackOfTheOldProcessAndRegainsItsSockets() throws Exception {
        Path state = lab.newDirectory();
        run("mount", "-t", "tmpfs", "-o", "size=1m,nr_inodes=20,mode=700", "state", state.toString());
        try {
            Ballast old = setup.stateDirectory(state).start();
            Client client = served(old, 0);
            // It keeps the control socket from being opened, so that the note of the old process gets the last inode.
            Path obstacle = Files.createDirectories(state.resolve("control.next/in-the-way"))
                    .getParent();
            List<Path> junk = new ArrayList<>();
            assertThatThrownBy(() -> {
                        while (junk.size() < 20) {
                            junk.add(Files.createFile(state.resolve("junk" + junk.size())));
                        }
                    })
                    .hasMessageContaining("No space left");

            Ballast active = setup.takeOverBeside();
            eventually()
                    .until(() ->
                            Files.exists(state.resolve("old-" + old.process().pid() + ".json")));
            Files.move(obstacle, state.resolve("out-of-the-way"));
            eventually()
                    .ignoreExceptionsInstanceOf(IOException.class)
                    .until(() -> active.status().oldProcesses().size() == 1);
            for (Path each : junk) {
                Files.delete(each);
            }

            eventually().until(() -> active.log().contains("are open now"));
            eventually()
                    .until(() ->
                            Files.exists(state.resolve("old-" + old.process().pid() + ".json")));
            assertThat(setup.takeOverBeside().log())
                    .contains("taking over from pid " + active.process().pid());
            assertThat(client.echoes()).isTrue();
        } finally {
            run("umount", "-l", state.toString());
        }
    }

    private static void run(String... command) throws Exception {
        assertThat(new ProcessBuilder(command).inheritIO().start().waitFor()).isZero();
    }
}
