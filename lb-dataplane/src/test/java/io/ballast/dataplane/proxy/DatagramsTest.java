package io.ballast.dataplane.proxy;

import static io.ballast.dataplane.proxy.UdpRig.expect;
import static io.ballast.dataplane.proxy.UdpRig.policy;
import static io.ballast.dataplane.proxy.UdpRig.send;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.model.ConnectionSetup;
import io.ballast.dataplane.model.DatagramRules;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.model.TransportKind;
import io.ballast.dataplane.route.Fixtures;
import io.ballast.dataplane.stats.StreamDirection;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** How datagrams travel through a flow. {@link UdpTest} has the lives of flows. */
@Timeout(60)
class DatagramsTest {
    private static final Policy PLAIN = policy(DatagramRules.DEFAULT);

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
    @CsvSource({"IO_URING, 127.0.0.1, 1", "IO_URING, 127.0.0.1,", "EPOLL, [::1], 1", "EPOLL, [::1],"})
    void neitherADatagramNorAFlowAllocates(TransportKind transport, String backends, Integer responses)
            throws IOException {
        int rounds = 2000;
        try (UdpRig rig = new UdpRig(
                transport,
                responses == null ? PLAIN : policy(new DatagramRules(OptionalInt.of(responses), false)),
                "127.0.0.1",
                backends)) {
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

    @OnEveryTransport
    void flowsLeaveFromEachSourceOfTheBackendsFamily(TransportKind transport) throws IOException {
        List<IpAddress> sources =
                Stream.of("127.0.0.2", "::1", "127.0.0.3").map(IpAddress::parse).toList();
        ConnectionSetup setup = new ConnectionSetup(Optional.empty(), Optional.empty(), Optional.empty(), sources);
        DatagramRules oneReply = new DatagramRules(OptionalInt.of(1), false);
        try (UdpRig rig = new UdpRig(transport, policy(oneReply, Fixtures.LONG_TIMEOUTS, Admission.EVERYONE, setup))) {
            List<String> seen = new ArrayList<>();
            for (int count = 0; count < 12; count++) {
                seen.add(rig.first.serve(rig.client()).getAddress().getHostAddress());
            }

            assertThat(seen).containsOnly("127.0.0.2", "127.0.0.3");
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
    void aDatagramThatIsTooLongForTheBackendCostsOnlyItself() throws IOException {
        try (UdpRig rig = new UdpRig(TransportKind.EPOLL, PLAIN, "[::1]", "127.0.0.1")) {
            DatagramSocket client = rig.client("::1", "::1");
            int port = rig.first.serve(client).getPort();

            send(client, "x".repeat(65_520));

            assertThat(rig.first.serve(client).getPort()).isEqualTo(port);
        }
    }
}
