package io.ballast.control.process;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.control.api.EditResult;
import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Client;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.OnEveryTransport;
import io.ballast.control.harness.Scrape;
import io.ballast.control.harness.Setup;
import io.ballast.control.harness.TestBackend;
import io.ballast.control.model.Action;
import io.ballast.control.model.Health;
import java.net.SocketException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.FutureTask;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** One writer, the queue and ejections, as a user of the jar sees them. */
@Timeout(180)
class FailoverIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private static List<Map<String, Object>> ranked(List<TestBackend> backends) {
        return IntStream.range(0, backends.size())
                .mapToObj(rank ->
                        Map.<String, Object>of("address", backends.get(rank).address(), "priority", rank))
                .toList();
    }

    private static void awaitHealth(Ballast ballast, TestBackend backend, Health health) {
        Ballast.eventually().until(() -> ballast.backend(backend.address()).health() == health);
    }

    @Test
    void neverKeepsItsWriterAndItsQueueThroughATakeover() throws Exception {
        List<TestBackend> nodes = lab.backends(3);
        Setup setup = lab.balancer()
                .transport("io_uring")
                .stateDirectory(lab.newDirectory())
                .quickChecks()
                .service("backends", ranked(nodes))
                .service("failback", "never")
                .service("timeouts", Map.of("queue", "1m"));
        Ballast old = setup.start();
        List<Client> onFirst = lab.hold(old, 8);

        nodes.get(0).stop();
        Client duringFailover = lab.client(old, 9);
        assertThat(duringFailover.readLine()).isEqualTo(nodes.get(1).address());
        for (Client client : onFirst) {
            assertThatThrownBy(client::readLine).hasMessageContaining("reset");
        }
        nodes.get(0).start();
        awaitHealth(old, nodes.get(0), Health.UP);
        Ballast next = setup.takeOver(old);
        assertThat(duringFailover.echoes()).isTrue();
        assertThat(Client.placement(next.port(), 10)).containsOnly(nodes.get(1).address());

        for (TestBackend node : List.of(nodes.get(2), nodes.get(0), nodes.get(1))) {
            next.edit(Action.DRAIN, node.address());
        }
        Client waiting = lab.client(next, 10);
        Ballast.eventually().until(() -> next.scrape().sum("ballast_connections_queued") == 1);
        assertThat(next.cli("status").out()).contains("1 of them queued", "priority 2");
        assertThat(next.cli("route", "app", "127.0.0.1:5").out()).contains("would wait for up to 1m");
        Ballast last = setup.takeOver(next);
        last.edit(Action.ENABLE, nodes.get(2).address());
        assertThat(waiting.readLine()).isEqualTo(nodes.get(2).address());
        assertThat(duringFailover.echoes()).as("a drained backend's connection").isTrue();
        assertThat(last.scrape().sum("ballast_queue_seconds_count")).isOne();
    }

    @OnEveryTransport
    void underCloseAFailbackRefusesNoClientAndResetsTheBackupsConnectionsFirst(String transport) throws Exception {
        List<TestBackend> nodes = lab.backends(2);
        Ballast ballast = lab.balancer()
                .transport(transport)
                .service("backends", ranked(nodes))
                .service("failback", "close")
                .start();

        for (int round = 0; round < 5; round++) {
            ballast.edit(Action.REMOVE, nodes.get(0).address());
            List<Client> onSecond = lab.hold(ballast, 8);
            FutureTask<EditResult> failback =
                    new FutureTask<>(() -> ballast.edit(Action.ADD, nodes.get(0).address()));
            new Thread(failback).start();
            while (!Client.placement(ballast.port(), 1).contains(nodes.get(0).address())) {
                Thread.onSpinWait();
            }
            for (Client client : onSecond) {
                assertThatThrownBy(client::echoes).isInstanceOf(SocketException.class);
            }
            assertThat(failback.get().warnings()).isEmpty();
        }

        assertThat(ballast.scrape().sum("ballast_connections_closed_total", "reason=no_backend"))
                .isZero();
    }

    @Test
    void aBackendThatAcceptsAndResetsIsEjectedUntilItIsEnabled() throws Exception {
        TestBackend broken = lab.backend(socket -> socket.setSoLinger(true, 0));
        TestBackend good = lab.backend(TestBackend.GREET);
        Ballast ballast = lab.balancer()
                .backends(List.of(broken, good))
                .service("hash", "source-ip")
                .service("outliers", Map.of("eject-for", "1h"))
                .start();
        int ownClient = Client.placement(ballast.port(), 40).indexOf("");

        Ballast.eventually().until(() -> ballast.backend(broken.address()).ejected() != null);
        assertThat(Client.placement(ballast.port(), 40)).containsOnly(good.address());
        assertThat(ballast.log())
                .containsPattern(broken.address() + " is ejected for 1h: it failed \\d+ connections in a row");
        assertThat(ballast.cli("status").out()).containsPattern("ejected for .* more: it failed");
        assertThat(ballast.cli("route", "app", Client.source(ownClient)).out())
                .contains(broken.address() + " comes first, but is ejected");
        Scrape scrape = ballast.scrape();
        assertThat(scrape.sum("ballast_backend_ejected")).isOne();
        assertThat(scrape.sum("ballast_backend_ejections_total", "reason=failures"))
                .isOne();
        assertThat(scrape.sum("ballast_backend_errors_total", "backend=" + broken.address()))
                .isGreaterThanOrEqualTo(5);

        assertThat(ballast.edit(Action.ENABLE, broken.address()).changed()).isTrue();
        assertThat(Client.placement(ballast.port(), 40).get(ownClient)).isEmpty();
    }

    @Test
    void aClientOverItsRateIsRefusedAndOthersAreNot() throws Exception {
        Ballast ballast = lab.balancer()
                .backends(lab.backends(1))
                .service("max-rate-per-client", "1/m")
                .start();

        assertThat(Client.placement(ballast.port(), 2)).doesNotContain("");
        assertThat(Client.placement(ballast.port(), 3))
                .extracting(String::isEmpty)
                .containsExactly(true, true, false);

        Ballast.eventually()
                .until(() -> ballast.scrape().sum("ballast_connections_closed_total", "reason=client_rate") == 2);
    }
}
