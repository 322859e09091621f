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
import java.net.InetAddress;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Random;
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

    @OnEveryTransport
    void datagramsKeepTheirBoundsFromEmptyToTheLargest(TransportKind transport) throws IOException {
        try (UdpRig rig = new UdpRig(transport, PLAIN)) {
            DatagramSocket client = rig.client();
            client.disconnect(); // The JDK sends no empty datagram through a connected socket.
            long bytes = 0;
            for (int length : new int[] {0, 1, 1472, 65_507, 0, 9000}) {
                String text = new String(TestRig.NOISE, length, length, StandardCharsets.ISO_8859_1);
                client.send(new DatagramPacket(
                        TestRig.NOISE, length, length, rig.listener.endpoint().toSocketAddress()));
                rig.first.reply(rig.first.expect(text), text);
                expect(client, text);
                bytes += length;
            }

            rig.workerPool.barrier().join();
            assertThat(rig.service.counters().accepted()).isOne();
            assertThat(rig.service.counters().bytes(StreamDirection.TO_BACKEND)).isEqualTo(bytes);
            assertThat(rig.service.counters().bytes(StreamDirection.TO_CLIENT)).isEqualTo(bytes);
        }
    }

    @OnEveryTransport
    void burstsLongerThanABatchArriveWholeAndInOrder(TransportKind transport) throws Throwable {
        try (UdpRig rig = new UdpRig(transport, PLAIN)) {
            DatagramSocket client = rig.client();
            DatagramPacket request = rig.first.serve(client);
            rig.atOnce(() -> {
                for (int number = 0; number < 100; number++) {
                    send(client, "request " + number);
                    rig.first.reply(request, "reply " + number);
                }
            });

            for (int number = 0; number < 100; number++) {
                rig.first.expect("request " + number);
                expect(client, "reply " + number);
            }
        }
    }

    /** Runs of one length leave as one message, so the lengths mostly repeat, and two clients take turns. */
    @ParameterizedTest
    @CsvSource({
        "IO_URING, 127.0.0.1, 127.0.0.1, 127.0.0.1",
        "IO_URING, [::], ::1, 127.0.0.1",
        "EPOLL, [::], 127.0.0.2, [::1]",
        "EPOLL, 0.0.0.0, 127.0.0.2, 127.0.0.1"
    })
    void burstsOfAnyLengthsKeepTheirBoundsAndTheirClients(
            TransportKind transport, String listenHost, String dialled, String backends) throws Throwable {
        Random random = new Random(1);
        try (UdpRig rig = new UdpRig(transport, PLAIN, listenHost, backends)) {
            List<DatagramSocket> clients = new ArrayList<>();
            List<DatagramPacket> flows = new ArrayList<>();
            for (int count = 0; count < 2; count++) {
                clients.add(rig.client(dialled, dialled));
                flows.add(rig.first.serve(clients.get(count)));
            }
            for (int round = 0; round < 100; round++) {
                int which = random.nextInt(2);
                List<String> burst = burst(random);
                rig.atOnce(() -> {
                    for (String text : burst) {
                        rig.sendAny(clients.get(which), dialled, text);
                        for (DatagramPacket flow : flows) {
                            rig.first.reply(flow, text);
                        }
                    }
                });

                for (String text : burst) {
                    assertThat(rig.first.expect(text).getPort())
                            .isEqualTo(flows.get(which).getPort());
                    for (DatagramSocket client : clients) {
                        assertThat(expect(client, text).getAddress()).isEqualTo(InetAddress.getByName(dialled));
                    }
                }
            }
        }
    }

    /** It is small enough for a socket's default buffer. */
    private static List<String> burst(Random random) {
        int[] lengths = {0, 1, 63, 64, 1200, 3000};
        int length = lengths[random.nextInt(lengths.length)];
        List<String> burst = new ArrayList<>();
        for (int left = 1 + random.nextInt(40); left > 0; left--) {
            length = random.nextInt(8) == 0 ? lengths[random.nextInt(lengths.length)] : length;
            burst.add(new String(TestRig.NOISE, random.nextInt(1000), length, StandardCharsets.ISO_8859_1));
        }
        return burst;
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

    @ParameterizedTest
    @CsvSource({"IO_URING, 127.0.0.1, 1", "IO_URING, 127.0.0.1,", "EPOLL, [::1], 1", "EPOLL, [::1],"})
    void neitherADatagramNorAFlowAllocates(TransportKind transport, String backends, Integer responses)
            throws IOException {
        int rounds = 2000;
        try (UdpRig rig = new UdpRig(transport, responses == null ? PLAIN : responses(1), "127.0.0.1", backends)) {
            DatagramSocket client = rig.client();
            long before = 0;
            for (int round = -200; round < rounds; round++) {
                before = round == 0 ? rig.bytesAllocatedByWorkers() : before;
                rig.first.serve(client);
            }

            assertThat(rig.bytesAllocatedByWorkers() - before)
                    .as("less than the least object in each round")
                    .isLessThan(16L * rounds);
        }
    }

    @ParameterizedTest
    @CsvSource({"IO_URING, [::], [::1]", "EPOLL, [::], 127.0.0.1", "EPOLL, 0.0.0.0, [::1]"})
    void aWildcardListenerRepliesFromTheAddressThatTheClientUsed(TransportKind transport, String any, String backends)
            throws IOException {
        try (UdpRig rig = new UdpRig(transport, PLAIN, any, backends)) {
            rig.first.serve(rig.client("127.0.0.1", "127.0.0.2"));
            rig.first.serve(rig.client("127.0.0.1", "127.9.8.7"));
            if (any.equals("[::]")) {
                rig.first.serve(rig.client("::1", "::1"));
            }
        }
    }

    @Test
    void nioRefusesAWildcardListener() {
        assertThatThrownBy(() -> new UdpRig(TransportKind.NIO, PLAIN, "0.0.0.0", "127.0.0.1"))
                .hasMessageContaining("listen on each address by itself");
    }

    @Test
    void anotherBalancerCannotShareThePort() throws IOException {
        try (UdpRig rig = new UdpRig(ANY, PLAIN)) {
            assertThatThrownBy(() -> rig.workerPool.bind(new ListenAddress(Protocol.UDP, rig.listener.endpoint())))
                    .isInstanceOf(BindException.class);
        }
    }

    @Test
    void aDatagramThatIsTooLongForTheBackendCostsOnlyItself() throws IOException {
        try (UdpRig rig = new UdpRig(ANY, PLAIN, "[::1]", "127.0.0.1")) {
            DatagramSocket client = rig.client("::1", "::1");
            int port = rig.first.serve(client).getPort();

            send(client, "x".repeat(65_520));

            assertThat(rig.first.serve(client).getPort()).isEqualTo(port);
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
