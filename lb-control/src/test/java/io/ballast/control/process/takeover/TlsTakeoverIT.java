package io.ballast.control.process.takeover;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.tuple;

import io.ballast.control.api.Status;
import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Client;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Pki;
import io.ballast.control.harness.Setup;
import io.ballast.control.harness.TestBackend;
import io.ballast.control.model.Action;
import io.ballast.control.store.StateDirectory;
import io.ballast.testkit.Outcome;
import io.ballast.testkit.Ports;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** TLS connections stay in the old process, and the active one still counts and reaches them. */
@Timeout(180)
class TlsTakeoverIT {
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
        int port = Ports.free();
        setup = lab.balancer()
                .transport("io_uring")
                .port(port)
                .stateDirectory(lab.newDirectory())
                .service("server-names", NAME)
                .service("tls", pki.issue(NAME))
                .service("failback", "close")
                .service(
                        "backends",
                        List.of(
                                backends.get(0).address(),
                                Map.of("address", backends.get(1).address(), "priority", 1)))
                .otherService(
                        "plain",
                        Map.of(
                                "listen",
                                Ports.address(port),
                                "backends",
                                backends.get(1).address()));
    }

    private Client secureClient(Ballast ballast, TestBackend expected) throws Exception {
        Client client = lab.client(ballast, 0).secure(pki, NAME);
        assertThat(client.readLine()).isEqualTo(expected.address());
        return client;
    }

    @Test
    void twoOldProcessesKeepTheirsWhileTheRestMovesAndADrainWaitsForThem() throws Exception {
        Ballast first = setup.start();
        Client inFirst = secureClient(first, backends.get(0));
        Client plain = lab.client(first, 1);
        plain.socket().getOutputStream().write('\n');
        assertThat(plain.readLine() + plain.readLine())
                .isEqualTo(backends.get(1).address());
        Ballast second = setup.takeOverBeside();
        Client inSecond = secureClient(second, backends.get(0));
        Ballast third = setup.takeOverBeside();

        assertThat(second.log() + third.log()).doesNotContain("WARN", "ERROR");
        assertThat(third.log()).contains("took over 1 connections");
        assertThat(third.status().oldProcesses())
                .extracting(Status.OldProcess::pid, Status.OldProcess::connections)
                .containsExactlyInAnyOrder(
                        tuple(first.process().pid(), 1L), tuple(second.process().pid(), 1L));
        assertThat(third.cli("status").out())
                .contains("an old process, pid " + first.process().pid() + ", still holds 1 connection");
        assertThat(third.cli("route", "plain", "127.0.0.1:5", "--server-name", "APP.example")
                        .out())
                .containsPattern("service +app");
        Outcome waited = third.cli("backend", "drain", "app", backends.get(0).address(), "--timeout", "300ms");
        assertThat(waited.exitCode()).isOne();
        assertThat(waited.err()).contains("still has 2 connections", "an old process");

        assertThat(inFirst.echoes() && inSecond.echoes() && plain.echoes()).isTrue();
        inFirst.close();
        assertThat(first.awaitExit()).isZero();
        assertThat(third.cli("backend", "drain", "app", backends.get(0).address(), "--close-over", "100ms")
                        .exitCode())
                .isZero();
        assertThatThrownBy(inSecond::readLine).hasMessageContaining("reset");
        assertThat(second.awaitExit()).isZero();
        assertThat(third.status().oldProcesses()).isEmpty();
        assertThat(StateDirectory.of(third.stateDirectory()).retiredSockets()).isEmpty();
    }

    @Test
    void aFailoverResetsTheOldProcesssConnectionsFirstEvenAfterARestart() throws Exception {
        Ballast old = setup.start();
        Client toFirst = secureClient(old, backends.get(0));
        setup.takeOverBeside().close();
        Ballast restarted = setup.start();

        restarted.edit(Action.REMOVE, backends.get(0).address());
        secureClient(restarted, backends.get(1));

        assertThatThrownBy(toFirst::echoes).isInstanceOf(IOException.class);
        assertThat(old.awaitExit()).isZero();
    }

    @Test
    void removingTheServiceResetsItsConnectionsInTheOldProcess() throws Exception {
        Ballast old = setup.service("on-backend-removed", "close").start();
        Client client = secureClient(old, backends.get(0));
        Ballast next = setup.takeOverBeside();

        Path file = next.configFile();
        Files.writeString(file, Files.readString(file).replaceFirst("\"app\"", "\"renamed\""));
        assertThat(next.cli("reload").exitCode()).isZero();

        assertThatThrownBy(client::readLine).hasMessageContaining("reset");
        assertThat(old.awaitExit()).isZero();
    }

    @Test
    void anOldProcessThatHasNeverAnsweredCountsForEveryBackend() throws Exception {
        Ballast first = setup.start();
        Path socket = StateDirectory.of(first.stateDirectory()).retiredSocket(1);
        ServerSocketChannel silent = lab.closeLater(ServerSocketChannel.open(StandardProtocolFamily.UNIX));
        silent.bind(UnixDomainSocketAddress.of(socket));

        Ballast next = setup.takeOverBeside();

        String address = backends.get(0).address();
        assertThat(next.cli("backend", "drain", "app", address, "--timeout", "100ms")
                        .exitCode())
                .isOne();
        silent.close();
        assertThat(next.cli("backend", "drain", "app", address, "--timeout", "20s")
                        .exitCode())
                .isZero();
    }

    @Test
    void theGraceEndsThem() throws Exception {
        Ballast old = setup.setting("takeover-grace", "200ms").start();
        Client client = secureClient(old, backends.get(0));

        setup.takeOverBeside();

        assertThatThrownBy(client::readLine).hasMessageContaining("reset");
        assertThat(old.awaitExit()).isZero();
    }
}
