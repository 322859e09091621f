package io.ballast.control.release;

import static io.ballast.control.release.Version.CURRENT;
import static io.ballast.control.release.Version.RELEASED;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Client;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Setup;
import io.ballast.control.harness.TestBackend;
import io.ballast.control.peers.Traffic;
import java.io.ByteArrayOutputStream;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.Callable;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

@Tag("peers")
@Timeout(180)
class ReleaseTakeoverIT {
    /** Small enough to be copied. A bulk stream is spliced, and leaves no bytes in the balancer. */
    private static final int PIECE_BYTES = 15_000;

    private static final int MAX_PIECES = 4000;

    @RegisterExtension
    final Lab lab = new Lab();

    private final List<TestBackend> backends = lab.backends(5);

    @Test
    void connectionsEditsAndHealthMoveFromTheReleaseUnderTraffic() throws Exception {
        Setup setup = lab.balancer()
                .stateDirectory(lab.newDirectory())
                .service("hash", "source-ip")
                .service("health", Map.of("interval", "500ms", "timeout", "5s", "fall", 1, "rise", 1000))
                .backends(backends.subList(0, 4));
        Ballast released = RELEASED.runs(setup).start();
        Client slowReader = lab.client(released, 0);
        byte[] unread = sendUntilTheBalancerHoldsBytes(released, slowReader);
        List<Client> held = lab.hold(released, 100);
        Api.edit(released, "add", backends.get(4), 2);
        Api.edit(released, "drain", backends.get(0));
        Api.edit(released, "remove", backends.get(1));
        markDown(released, backends.get(2));
        List<String> listed = Api.backends(released);
        List<String> placement = Client.placement(released.port(), 200);
        assertThat(placement)
                .containsOnly(backends.get(3).address(), backends.get(4).address());
        slowReader.socket().shutdownOutput();

        Ballast current;
        try (Traffic traffic = new Traffic(List.of(released), held)) {
            traffic.awaitMore();
            current = CURRENT.runs(setup).takingOver().launch();
            Ballast.eventually()
                    .until(() ->
                            !released.process().isAlive() || !current.process().isAlive());
            current.awaitReady();
            assertThat(released.awaitExit()).isZero();
            traffic.awaitMore();
        }

        assertThat(Api.get(current, "/v1/status").required("pid").asLong())
                .isEqualTo(current.process().pid());
        assertThat(slowReader.socket().getInputStream().readAllBytes()).isEqualTo(unread);
        assertThat(Api.backends(current)).isEqualTo(listed);
        assertThat(Client.placement(current.port(), 200)).isEqualTo(placement);
        assertThat(Api.rows(Api.get(current, "/v1/connections").required("connections"), "client"))
                .containsAll(held.stream()
                        .map(client -> client.endpoint().toString())
                        .toList());
    }

    /** The backend answers again afterwards, so a process that lost its health state would count it as up. */
    private static void markDown(Ballast ballast, TestBackend backend) throws Exception {
        backend.stop();
        Ballast.eventually().until(() -> Api.backends(ballast).contains(backend.address() + " 1 down enabled"));
        backend.start();
    }

    /** Sends without reading the echo, and returns what it sent. The client must be the only one. */
    private static byte[] sendUntilTheBalancerHoldsBytes(Ballast ballast, Client client) throws Exception {
        int greeting = client.readLine().length() + 1;
        ByteArrayOutputStream sent = new ByteArrayOutputStream();
        Random random = new Random(1);
        byte[] piece = new byte[PIECE_BYTES];
        for (int i = 0; i < MAX_PIECES; i++) {
            random.nextBytes(piece);
            client.socket().getOutputStream().write(piece);
            sent.write(piece);
            Callable<Boolean> relayed = () -> Api.get(ballast, "/v1/connections")
                            .requiredAt("/connections/0/bytes_to_client")
                            .asLong()
                    == greeting + sent.size();
            Ballast.eventually()
                    .pollInterval(Duration.ofMillis(1))
                    .until(() -> relayed.call() || ballast.scrape().sum("ballast_buffered_bytes") > 0);
            if (!relayed.call()) {
                return sent.toByteArray();
            }
        }
        throw new AssertionError("the sockets to the client never filled");
    }
}
