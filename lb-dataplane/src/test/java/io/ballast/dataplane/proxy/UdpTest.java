package io.ballast.dataplane.proxy;

import static io.ballast.dataplane.proxy.TestRig.eventually;
import static io.ballast.dataplane.proxy.UdpRig.expect;
import static io.ballast.dataplane.proxy.UdpRig.policy;
import static io.ballast.dataplane.proxy.UdpRig.send;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.dataplane.address.BackendAddress;
import io.ballast.dataplane.forward.ListenAddress;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.model.DatagramRules;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.model.Timeouts;
import io.ballast.dataplane.model.TransportKind;
import io.ballast.dataplane.proxy.handover.FlowHandover;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.route.Fixtures;
import io.ballast.dataplane.route.ListenerRoutes;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.route.Target;
import io.ballast.dataplane.stats.ConnectionQuery;
import io.ballast.dataplane.stats.ConnectionRecord;
import io.ballast.dataplane.stats.EndDetail;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.RecordQueue;
import io.ballast.dataplane.stats.StreamDirection;
import java.io.IOException;
import java.net.BindException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

@Timeout(60)
class UdpTest {
    private static final Policy PLAIN = policy(DatagramRules.DEFAULT);
    private static final TransportKind ANY = TransportKind.EPOLL;
    private static final ConnectionQuery ALL = new ConnectionQuery(null, null, null, 100);

    private static Policy responses(int count) {
        return policy(new DatagramRules(OptionalInt.of(count), false));
    }

    private static Policy admitting(Admission admission) {
        return policy(DatagramRules.DEFAULT, Fixtures.LONG_TIMEOUTS, admission);
    }

    @ParameterizedTest
    @EnumSource(names = {"IO_URING", "EPOLL"})
    void aFlowThatATakeoverGivesBackHasLostNothing(TransportKind transport) throws IOException {
        try (UdpRig rig = new UdpRig(transport, PLAIN)) {
            DatagramSocket client = rig.client();
            DatagramPacket request = rig.first.serve(client);
            FlowHandover handover = rig.workerPool.handover().flows();
            rig.listener.pause().join();
            assertThat(handover.freeze(10)).hasSize(1);
            rig.first.reply(request, "first");
            rig.first.reply(request, "second");
            send(client, "meanwhile");
            for (int poll = 0; poll < 3; poll++) {
                rig.workerPool.barrier().join();
            }
            assertThat(rig.service.counters().bytes(StreamDirection.TO_CLIENT)).isEqualTo("answer".length());

            handover.resume();
            rig.listener.serve(ListenerRoutes.of(rig.listener.endpoint(), rig.service));

            expect(client, "first");
            expect(client, "second");
            assertThat(rig.first.expect("meanwhile").getPort()).isEqualTo(request.getPort());
            rig.first.serve(client);
        }
    }

    @Test
    void anotherBalancerCannotShareThePort() throws IOException {
        try (UdpRig rig = new UdpRig(ANY, PLAIN)) {
            assertThatThrownBy(() -> rig.workerPool.bind(new ListenAddress(Protocol.UDP, rig.listener.endpoint())))
                    .isInstanceOf(BindException.class);
        }
    }

    @OnEveryTransport
    void aFlowEndsWithItsResponsesAndNoLaterReplyReachesAnyone(TransportKind transport) throws IOException {
        try (UdpRig rig = new UdpRig(transport, responses(2))) {
            DatagramSocket client = rig.client();
            Set<Integer> ports = new HashSet<>();
            for (int flow = 1; flow <= 20; flow++) {
                send(client, "question");
                DatagramPacket request = rig.first.expect("question");
                ports.add(request.getPort());
                for (String reply : List.of("one", "two", "surplus")) {
                    rig.first.reply(request, reply);
                }
                expect(client, "one");
                expect(client, "two");
                rig.awaitClosed(EndReason.COMPLETED, flow);
            }

            assertThat(ports).as("a socket that is used again has a new port").hasSizeGreaterThan(10);
        }
    }

    @Test
    void aOneWayFlowEndsWellSoonAfterItsLastDatagram() throws IOException {
        try (UdpRig rig = new UdpRig(ANY, responses(0))) {
            send(rig.client(), "line");
            rig.first.reply(rig.first.expect("line"), "unwanted");

            rig.awaitClosed(EndReason.COMPLETED, 1);
            assertThat(rig.service.counters().failed(EndReason.COMPLETED)).isZero();
            assertThat(rig.service.counters().bytes(StreamDirection.TO_CLIENT)).isZero();
        }
    }

    @Test
    void perDatagramSpreadsOneClientOverOneFlowForEachBackend() throws IOException {
        try (UdpRig rig = new UdpRig(ANY, policy(new DatagramRules(OptionalInt.empty(), true)))) {
            rig.publish(rig.first.serving(), rig.second.serving());
            DatagramSocket client = rig.client();
            for (int sent = 0; sent < 64; sent++) {
                send(client, "x");
            }

            eventually(() -> assertThat(rig.service.counters().bytes(StreamDirection.TO_BACKEND))
                    .isEqualTo(64));
            rig.second.reply(rig.second.expect("x"), "second");
            expect(client, "second");
            rig.first.expect("x");
            assertThat(rig.service.counters().accepted()).isEqualTo(2);
        }
    }

    @Test
    void aFlowStaysOnADrainedBackendUntilItIsEvicted() throws IOException {
        try (UdpRig rig = new UdpRig(ANY, PLAIN)) {
            DatagramSocket client = rig.client();
            int port = rig.first.serve(client).getPort();

            rig.publish(rig.first.serving().notServing(), rig.second.serving());
            assertThat(rig.first.serve(client).getPort()).isEqualTo(port);
            rig.second.serve(rig.client());

            rig.workerPool.evict(new Eviction(rig.first.backend(), Duration.ZERO));
            rig.awaitClosed(EndReason.EVICTED, 1);
            rig.second.serve(client);
        }
    }

    @ParameterizedTest
    @CsvSource({"true", "false"})
    void aFlowLeavesABackendThatIsDownOrRemovedAndStillGetsTheReplyItAwaits(boolean removed) throws IOException {
        try (UdpRig rig = new UdpRig(ANY, PLAIN)) {
            DatagramSocket client = rig.client();
            rig.first.serve(client);
            send(client, "pending");
            DatagramPacket pending = rig.first.expect("pending");

            Target down = new Target(rig.first.backend(), 1, false, Admission.UNLIMITED, true, Target.FULL_RAMP);
            rig.publish(removed ? new Target[] {rig.second.serving()} : new Target[] {down, rig.second.serving()});
            send(client, "next");
            rig.first.reply(pending, "late");

            expect(client, "late");
            rig.second.expect("next");
            rig.awaitClosed(EndReason.EVICTED, 1);
        }
    }

    @ParameterizedTest
    @CsvSource({"IO_URING, 127.0.0.1", "EPOLL, 127.0.0.1", "EPOLL, [::1]"})
    void anIcmpErrorMovesTheFlowWithTheRefusedDatagram(TransportKind transport, String backends) throws IOException {
        try (UdpRig rig = new UdpRig(transport, PLAIN, "127.0.0.1", backends)) {
            rig.publishWithBackup();
            DatagramSocket client = rig.client();
            rig.first.serve(client);
            rig.first.socket().close();

            rig.second.serve(client);
            rig.second.serve(rig.client());

            assertThat(rig.first.backend().counters().failedDials())
                    .as("the second client has passed it over")
                    .isOne();
            assertThat(rig.workerPool.failures(ALL).join())
                    .extracting(ConnectionRecord::detail)
                    .containsExactly(EndDetail.REFUSED);
        }
    }

    @ParameterizedTest
    @CsvSource({"IO_URING, 1", "EPOLL, 20", "IO_URING, 64"})
    void aBurstThatAClosedPortRefusesMovesWithTheFlow(TransportKind transport, int count) throws Throwable {
        String text = "x".repeat(100);
        try (UdpRig rig = new UdpRig(transport, PLAIN)) {
            rig.publishWithBackup();
            DatagramSocket client = rig.client();
            for (UdpRig.Server server : List.of(rig.first, rig.second)) {
                int length = server == rig.first ? 8 : count;
                rig.atOnce(() -> {
                    for (int sent = 0; sent < length; sent++) {
                        send(client, text);
                    }
                });

                for (int received = 0; received < length; received++) {
                    server.expect(text);
                }
                rig.first.socket().close();
            }
            rig.second.serve(client);
        }
    }

    /** The host's ports are at another address than the listener's, and none of them is open at first. */
    @Test
    void aClosedPortOfAWholeHostSendsNoOtherClientElsewhere() throws IOException {
        try (UdpRig rig = new UdpRig(ANY, PLAIN)) {
            Backend host = rig.service.newBackend(BackendAddress.parse("127.0.0.2:*"));
            rig.service.publish(
                    new Snapshot(PLAIN, Fixtures.pool(List.of(host)), Fixtures.pool(List.of(rig.second.backend()))));
            rig.second.serve(rig.client());

            new UdpRig.Server(
                            rig.open(host.address()
                                    .endpointFor(rig.listener.endpoint().port())
                                    .toSocketAddress()),
                            host)
                    .serve(rig.client());
        }
    }

    @Test
    void perDatagramLosesNothingOfAClientThatMayHaveOneFlow() throws IOException {
        Admission one = new Admission(Admission.UNLIMITED, 1, List.of(), List.of());
        try (UdpRig rig =
                new UdpRig(ANY, policy(new DatagramRules(OptionalInt.empty(), true), Fixtures.LONG_TIMEOUTS, one))) {
            DatagramSocket client = rig.client();
            rig.first.serve(client);
            rig.publish(rig.first.serving().notServing(), rig.second.serving());

            rig.first.serve(client);

            rig.awaitClosed(EndReason.CLIENT_LIMIT, 1);
        }
    }

    @OnEveryTransport
    void aFlowThatEveryBackendRefusesFails(TransportKind transport) throws IOException {
        try (UdpRig rig = new UdpRig(transport, PLAIN)) {
            rig.first.socket().close();

            send(rig.client(), "question");

            rig.awaitClosed(EndReason.CONNECT_FAILED, 1);
        }
    }

    @Test
    void aFloodPushesOutOnlyFlowsWithoutAReply() throws IOException {
        try (UdpRig rig = new UdpRig(ANY, admitting(new Admission(20, Admission.UNLIMITED, List.of(), List.of())))) {
            List<DatagramSocket> served = new ArrayList<>();
            for (int count = 0; count < 4; count++) {
                served.add(rig.client());
                rig.first.serve(served.get(count));
            }
            rig.publish(rig.first.serving().notServing(), rig.second.serving());

            eventually(() -> {
                try (DatagramSocket stranger = rig.client()) {
                    send(stranger, "noise");
                }
                assertThat(rig.service.counters().closed(EndReason.EVICTED)).isGreaterThan(20);
            });

            assertThat(rig.service.limit().open()).isLessThanOrEqualTo(20);
            for (DatagramSocket client : served) {
                rig.first.serve(client);
            }
        }
    }

    @Test
    void answeredDnsFlowsKeepHalfOfThePlacesAndFurtherQueriesAreStillAnswered() throws IOException {
        Admission twenty = new Admission(20, Admission.UNLIMITED, List.of(), List.of());
        try (UdpRig rig =
                new UdpRig(ANY, policy(DatagramRules.DEFAULT.asStateless(), Fixtures.LONG_TIMEOUTS, twenty))) {
            DatagramSocket earliest = rig.client();
            int portAtBackend = rig.first.serve(earliest).getPort();

            for (int count = 1; count < 100; count++) {
                rig.first.serve(rig.client());
            }

            rig.awaitClosed(EndReason.COMPLETED, 90);
            assertThat(rig.service.counters().active()).isEqualTo(10);
            assertThat(rig.first.serve(earliest).getPort()).isEqualTo(portAtBackend);
        }
    }

    @ParameterizedTest
    @CsvSource({"true", "false"})
    void answeredDnsFlowsKeepNoPlaceOfAClientOrABackend(boolean limitsClients) throws IOException {
        Admission admission =
                new Admission(Admission.UNLIMITED, limitsClients ? 1 : Admission.UNLIMITED, List.of(), List.of());
        try (UdpRig rig =
                new UdpRig(ANY, policy(DatagramRules.DEFAULT.asStateless(), Fixtures.LONG_TIMEOUTS, admission))) {
            rig.publish(new Target(rig.first.backend(), 1, true, limitsClients ? Admission.UNLIMITED : 1));

            for (int count = 0; count < 5; count++) {
                rig.first.serve(rig.client());
            }

            rig.awaitClosed(EndReason.COMPLETED, 5);
        }
    }

    @Test
    void listsAndLimitsRefuseNewFlows() throws IOException {
        try (UdpRig rig = new UdpRig(ANY, admitting(new Admission(2, 1, List.of(), Fixtures.ranges("127.0.0.9/32"))))) {
            send(rig.client("127.0.0.9", "127.0.0.1"), "denied");
            rig.awaitClosed(EndReason.DENIED, 1);
            rig.first.serve(rig.client());
            send(rig.client(), "second of one client");
            rig.awaitClosed(EndReason.CLIENT_LIMIT, 1);
            rig.first.serve(rig.client("127.0.0.2", "127.0.0.1"));
            send(rig.client("127.0.0.3", "127.0.0.1"), "third of the service");
            rig.awaitClosed(EndReason.SERVICE_LIMIT, 1);

            assertThat(rig.workerPool.connections(ALL).join().total()).isEqualTo(2);
        }
    }

    @ParameterizedTest
    @EnumSource(names = {"IDLE_TIMEOUT", "RESPONSE_TIMEOUT", "MAX_AGE"})
    void eachTimeoutEndsAFlowAndTheLogSaysWhich(EndReason reason) throws IOException {
        Duration brief = Duration.ofMillis(100);
        Duration idle = reason == EndReason.IDLE_TIMEOUT ? brief : Duration.ofHours(1);
        Timeouts timeouts = new Timeouts(
                idle,
                idle,
                idle,
                Duration.ZERO,
                Optional.of(brief).filter(any -> reason == EndReason.RESPONSE_TIMEOUT),
                Optional.of(brief).filter(any -> reason == EndReason.MAX_AGE));
        try (UdpRig rig = new UdpRig(ANY, policy(DatagramRules.DEFAULT, timeouts, Admission.EVERYONE))) {
            RecordQueue log = new RecordQueue(4);
            rig.workerPool.logTo(log).join();

            send(rig.client(), "line");

            rig.awaitClosed(reason, 1);
            ConnectionRecord ended = log.poll();
            assertThat(ended.backend()).isEqualTo(rig.first.backend().address());
            assertThat(ended.bytesToBackend()).isEqualTo(4);
            assertThat(ended.isFailure()).isEqualTo(reason == EndReason.RESPONSE_TIMEOUT);
        }
    }

    @OnEveryTransport
    void aListenerThatClosesStillSendsTheRepliesThatAreOwed(TransportKind transport) throws IOException {
        try (UdpRig rig = new UdpRig(transport, responses(1))) {
            DatagramSocket client = rig.client();
            send(client, "question");
            DatagramPacket request = rig.first.expect("question");

            rig.listener.pause().join();
            CompletableFuture<Void> closed = rig.listener.close();
            for (int step = 0; step < 3; step++) {
                rig.workerPool.barrier().join();
            }
            rig.first.reply(request, "answer");

            expect(client, "answer");
            closed.join();
        }
    }

    @Test
    void aBackendThatLeadsBackToTheServiceIsFound() throws IOException {
        try (UdpRig rig = new UdpRig(ANY, PLAIN)) {
            Backend itself = rig.service.newBackend(BackendAddress.of(rig.listener.endpoint()));
            CompletableFuture<Void> reported = new CompletableFuture<>();
            itself.onLoop(() -> reported.complete(null));
            rig.publish(Fixtures.serving(itself));

            send(rig.client(), "round");

            reported.join();
            rig.awaitClosed(EndReason.LOOP, 1);
        }
    }
}
