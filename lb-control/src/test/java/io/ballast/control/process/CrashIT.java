package io.ballast.control.process;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.OnEveryTransport;
import io.ballast.control.harness.Pki;
import io.ballast.control.harness.Setup;
import io.ballast.testkit.Ports;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What the peers see when the process is killed. */
@Timeout(120)
@EnabledOnOs(OS.LINUX)
class CrashIT {
    private static final int PATIENCE_MS = 30_000;

    /** More than a small window takes, and less than the balancer's socket does. */
    private static final int REPLY_BYTES = 20_000;

    @RegisterExtension
    final Lab lab = new Lab();

    private ServerSocket server;
    private Setup setup;

    private record Ends(Socket client, Socket backend) {}

    @BeforeEach
    void listen() throws IOException {
        server = lab.closeLater(new ServerSocket(0, 50, InetAddress.getLoopbackAddress()));
        server.setSoTimeout(PATIENCE_MS);
        setup = lab.balancer()
                .stateDirectory(lab.newDirectory())
                .service("backends", List.of(Ports.address(server.getLocalPort())));
    }

    @OnEveryTransport
    void aCutStreamIsResetAndAWholeOneIsDelivered(String transport) throws Exception {
        Ballast ballast = setup.transport(transport).start();
        Ends cut = connect(ballast);
        Ends whole = replyUnread(ballast);
        Ends closed = replyUnread(ballast);
        closed.client().shutdownOutput();
        assertThat(closed.backend().getInputStream().read()).isEqualTo(-1);
        Ballast.eventually().until(() -> ballast.scrape().sum("ballast_connections_closed_total") == 1);

        ballast.close();

        expectReset(cut.client(), cut.backend(), whole.backend());
        expectReply(whole);
        expectReply(closed);
    }

    @Test
    @Tag("peers")
    void aTlsClientGetsAResetToo() throws Exception {
        Pki pki = new Pki(lab.newDirectory());
        Ballast ballast = setup.service("tls", pki.issue("app.example")).start();
        Socket tcp = dial(ballast);
        Socket secure = pki.secure(tcp, "app.example");
        Ends ends = greet(secure);

        ballast.close();

        expectReset(tcp, ends.backend());
    }

    @ParameterizedTest
    @Tag("peers")
    @CsvSource({"io_uring, true", "epoll, true", "io_uring, false"})
    void soItIsWithInheritedSocketsAndListeners(String transport, boolean fromRelease) throws Exception {
        Ballast old = setup.transport(transport)
                .launcher(fromRelease ? release() : null)
                .start();
        Ends inherited = connect(old);
        Ends whole = replyUnread(old);
        Ballast current = setup.launcher(null).takeOver(old);
        List<Ends> cut = List.of(inherited, connect(current), connect(current), connect(current), connect(current));

        current.close();

        cut.forEach(ends -> expectReset(ends.client(), ends.backend()));
        expectReply(whole);
    }

    @Test
    @Tag("peers")
    void afterARollbackTheReleaseStillClosesInOrder() throws Exception {
        Ballast current = setup.start();
        Ends inherited = connect(current);
        Ballast released = setup.launcher(release()).takeOver(current);

        for (Ends ends : List.of(inherited, connect(released), connect(released))) {
            ends.client().shutdownOutput();
            assertThat(ends.backend().getInputStream().read()).isEqualTo(-1);
            ends.backend().getOutputStream().write(new byte[REPLY_BYTES]);
            ends.backend().shutdownOutput();
            expectReply(ends);
        }
    }

    private static Path release() {
        return Path.of("../target/release/ballast").toAbsolutePath();
    }

    private Socket dial(Ballast ballast) throws IOException {
        Socket client = lab.closeLater(new Socket());
        client.setReceiveBufferSize(4096);
        client.setSoTimeout(PATIENCE_MS);
        client.connect(new InetSocketAddress(Ports.LOOPBACK, ballast.port()));
        return client;
    }

    private Ends connect(Ballast ballast) throws IOException {
        return greet(dial(ballast));
    }

    private Ends greet(Socket client) throws IOException {
        client.getOutputStream().write(1);
        Socket backend = lab.closeLater(server.accept());
        backend.setSoTimeout(PATIENCE_MS);
        backend.getOutputStream().write(backend.getInputStream().read());
        assertThat(client.getInputStream().read()).isOne();
        return new Ends(client, backend);
    }

    /** Returns once the backend's whole stream waits in the balancer's socket to the client. */
    private Ends replyUnread(Ballast ballast) throws IOException {
        Ends ends = connect(ballast);
        ends.backend().getOutputStream().write(new byte[REPLY_BYTES]);
        ends.backend().shutdownOutput();
        // The state FIN-WAIT-1 of the balancer's socket, whose peer is the client.
        String finQueued = ":%04X 04 ".formatted(ends.client().getLocalPort());
        Ballast.eventually()
                .until(() -> Files.readString(Path.of("/proc/net/tcp")).contains(finQueued));
        return ends;
    }

    private static void expectReply(Ends ends) throws IOException {
        assertThat(ends.client().getInputStream().readAllBytes()).hasSize(REPLY_BYTES);
    }

    private static void expectReset(Socket... peers) {
        for (Socket peer : peers) {
            assertThatThrownBy(() -> peer.getInputStream().read())
                    .isInstanceOf(SocketException.class)
                    .hasMessageContaining("reset");
        }
    }
}
