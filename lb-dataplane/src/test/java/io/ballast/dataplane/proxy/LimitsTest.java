package io.ballast.dataplane.proxy;

import static io.ballast.dataplane.proxy.TestRig.LOOPBACK;
import static io.ballast.dataplane.proxy.TestRig.NOISE;
import static io.ballast.dataplane.proxy.TestRig.eventually;
import static io.ballast.dataplane.proxy.TestRig.expectEnd;
import static io.ballast.dataplane.proxy.TestRig.expectNoise;
import static io.ballast.dataplane.proxy.TestRig.inBackground;
import static io.ballast.dataplane.proxy.TestRig.pass;
import static io.ballast.dataplane.proxy.TestRig.reset;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.address.BackendAddress;
import io.ballast.dataplane.forward.ListenAddress;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.model.Cidr;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.model.ProxyProtocol;
import io.ballast.dataplane.model.TransportKind;
import io.ballast.dataplane.proxy.TestRig.Ends;
import io.ballast.dataplane.proxy.buffer.ChunkPool;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Fixtures;
import io.ballast.dataplane.route.Pool;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.stats.EndReason;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LimitsTest {
    private static final int ANY = Admission.UNLIMITED;

    private static Policy admitting(int max, int perClient, List<Cidr> allow, List<Cidr> deny) {
        return Fixtures.policy(Fixtures.LONG_TIMEOUTS, new Admission(max, perClient, allow, deny), ProxyProtocol.OFF);
    }

    @OnEveryTransport
    void atTheCapClientsWaitInTheBacklogAndAllAreServedInTheEnd(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport, admitting(1, ANY, List.of(), List.of()))) {
            for (int i = 0; i < 30; i++) {
                rig.dial().shutdownOutput();
            }
            for (int served = 1; served <= 30; served++) {
                Socket backend = rig.accept();
                expectEnd(backend);
                rig.workerPool.barrier().join();
                assertThat(rig.service.counters().accepted()).isEqualTo(served);
                backend.close();
            }
            rig.awaitClosed(EndReason.COMPLETED, 30);
        }
    }

    @Test
    void aClientAtItsLimitIsRefusedUntilOneOfItsConnectionsEnds() throws Exception {
        try (TestRig rig = new TestRig(TransportKind.NIO, admitting(ANY, 2, List.of(), List.of()))) {
            Ends first = rig.connect();
            rig.connect();
            expectEnd(rig.dial());
            rig.awaitClosed(EndReason.CLIENT_LIMIT, 1);
            pass(rig.dialFrom("127.0.0.2"), rig.accept(), "another client");
            reset(first.client());
            rig.awaitClosed(EndReason.CLIENT_RESET, 1);
            rig.connect();
        }
    }

    @Test
    void denyOutranksAllow() throws Exception {
        Policy policy = admitting(ANY, ANY, Fixtures.ranges("127.0.1.0/24"), Fixtures.ranges("127.0.1.9"));
        try (TestRig rig = new TestRig(TransportKind.NIO, policy)) {
            expectEnd(rig.dialFrom("127.0.2.1"));
            expectEnd(rig.dialFrom("127.0.1.9"));
            pass(rig.dialFrom("127.0.1.8"), rig.accept(), "allowed");
            rig.awaitClosed(EndReason.DENIED, 2);
            assertThat(rig.backend.counters().connected()).isOne();
        }
    }

    @OnEveryTransport
    void stalledReadersHoldBoundedMemoryAndStarveNobody(TransportKind transport) throws Exception {
        int stalled = 60;
        int chunks = 16;
        long budget = (long) chunks * ChunkPool.LARGE_BYTES;
        // Each worker has a pool of its own, and on nio a second one might accept too few clients to empty it.
        try (TestRig rig = new TestRig(TestRig.start(transport, 1, chunks), Fixtures.PLAIN, "127.0.0.1")) {
            List<SocketChannel> floods = new ArrayList<>();
            try (ServerSocketChannel server = ServerSocketChannel.open().bind(new InetSocketAddress(LOOPBACK, 0))) {
                Snapshot usual = rig.service.snapshot();
                Backend flooder = rig.service.newBackend(
                        BackendAddress.of(Endpoint.of((InetSocketAddress) server.getLocalAddress())));
                rig.service.publish(new Snapshot(Fixtures.PLAIN, Fixtures.pool(List.of(flooder)), Pool.EMPTY));
                for (int i = 0; i < stalled; i++) {
                    Socket reader = new Socket();
                    reader.setReceiveBufferSize(4096);
                    rig.dial(reader);
                    floods.add(rig.keep(server.accept()));
                    floods.get(i)
                            .setOption(StandardSocketOptions.TCP_NODELAY, true)
                            .configureBlocking(false);
                }
                rig.service.publish(usual);
            }
            // The worker gets a turn for each write, or it would splice the backlog, and so hold no chunk.
            ByteBuffer noise = ByteBuffer.allocateDirect(8 * 1024);
            eventually(() -> {
                for (int round = 0; round < 50; round++) {
                    for (SocketChannel flood : floods) {
                        flood.write(noise.clear());
                        rig.workerPool.barrier().get();
                    }
                }
                assertThat(rig.workerPool.bufferedBytes()).isGreaterThan(budget);
            });

            Ends ends = rig.connect();
            inBackground(() -> ends.client().getOutputStream().write(NOISE, 0, 1 << 20));
            expectNoise(ends.backend(), 1 << 20);
            assertThat(rig.workerPool.bufferedBytes())
                    .isLessThanOrEqualTo(budget + (stalled + 1L) * ChunkPool.SMALL_BYTES);
        }
    }

    @OnEveryTransport
    void aBulkStreamWaitsForANarrowReaderAndGoesOnEachTimeItDrains(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport)) {
            Ends ends = rig.connect();
            ends.client().setReceiveBufferSize(128 * 1024);
            inBackground(() -> {
                ends.backend().getOutputStream().write(NOISE);
                ends.backend().shutdownOutput();
            });
            byte[] received = new byte[NOISE.length];
            for (int at = 0, step = 64 * 1024; at < received.length; at += step) {
                rig.workerPool.barrier().get();
                ends.client().getInputStream().readNBytes(received, at, step);
            }
            assertThat(Arrays.mismatch(received, NOISE)).as("first wrong byte").isEqualTo(-1);
            expectEnd(ends.client());
        }
    }

    @ParameterizedTest
    @CsvSource({"300, 67", "400, 96", "1024, 408", "20000, 9367", "1048576, 522232", "10, 1"})
    void theCapLeavesAReserveOfDescriptors(long limit, int cap) {
        assertThat(new DescriptorBudget(limit, 2).maxConnections()).isEqualTo(cap);
    }

    @ParameterizedTest
    @CsvSource({"0, 1888", "100, 1838", "10000, 1416"})
    void checksTakeTheirSocketsFromTheCapUpToAQuarter(int checkedBackends, int cap) {
        DescriptorBudget budget = new DescriptorBudget(4096, 8);
        budget.reserveForChecks(checkedBackends);
        assertThat(budget.maxConnections()).isEqualTo(cap);
    }

    @OnEveryTransport
    void listenersTakeTheirSocketsFromTheCapUntilTheyClose(TransportKind transport) throws Exception {
        try (TestRig rig = new TestRig(transport)) {
            int before = rig.workerPool.budget().maxConnections();
            List<Listener> more = List.of(
                    rig.workerPool.bind(ListenAddress.tcp(Endpoint.parse("127.0.0.1:0"))),
                    rig.workerPool.bind(ListenAddress.tcp(Endpoint.parse("127.0.0.1:0"))));
            int socketsEach = transport == TransportKind.NIO ? 1 : rig.workerPool.workers();
            assertThat(rig.workerPool.budget().maxConnections()).isEqualTo(before - socketsEach);
            more.forEach(listener -> listener.close().join());
            assertThat(rig.workerPool.budget().maxConnections()).isEqualTo(before);
        }
    }
}
