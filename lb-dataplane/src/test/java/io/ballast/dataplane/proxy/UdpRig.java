package io.ballast.dataplane.proxy;

import static io.ballast.dataplane.proxy.TestRig.TIMEOUT_MS;
import static io.ballast.dataplane.proxy.TestRig.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.address.BackendAddress;
import io.ballast.dataplane.forward.ListenAddress;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.model.ConnectionLogging;
import io.ballast.dataplane.model.ConnectionSetup;
import io.ballast.dataplane.model.DatagramRules;
import io.ballast.dataplane.model.HashKey;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.model.ProxyProtocol;
import io.ballast.dataplane.model.Timeouts;
import io.ballast.dataplane.model.TransportKind;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Fixtures;
import io.ballast.dataplane.route.ListenerRoutes;
import io.ballast.dataplane.route.Resettable;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.route.Target;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.testkit.Ports;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.LongAdder;
import org.agrona.CloseHelper;
import org.junit.jupiter.api.function.Executable;

/** A worker pool with one UDP service and two backends, of which the first serves. The test plays all the peers. */
final class UdpRig implements AutoCloseable {
    /** A backend's socket, and what the service knows it as. */
    record Server(DatagramSocket socket, Backend backend) {
        DatagramPacket expect(String text) throws IOException {
            return UdpRig.expect(socket, text);
        }

        void reply(DatagramPacket request, String text) throws IOException {
            socket.send(new DatagramPacket(bytes(text), text.length(), request.getSocketAddress()));
        }

        /** Returns the request as it arrived. */
        DatagramPacket serve(DatagramSocket client) throws IOException {
            send(client, "question");
            DatagramPacket request = expect("question");
            reply(request, "answer");
            UdpRig.expect(client, "answer");
            return request;
        }

        Target serving() {
            return Fixtures.serving(backend);
        }
    }

    final WorkerPool workerPool;
    final Service service;
    final Listener listener;
    final Server first;
    final Server second;

    private final Policy policy;
    private final List<DatagramSocket> sockets = new ArrayList<>();

    UdpRig(TransportKind transport, Policy policy) throws IOException {
        this(transport, policy, "127.0.0.1", "127.0.0.1");
    }

    UdpRig(TransportKind transport, Policy policy, String listenHost, String backendHost) throws IOException {
        this.policy = policy;
        workerPool = TestRig.start(transport, 8);
        service = workerPool.newService("app");
        first = server(backendHost);
        second = server(backendHost);
        publish(first.serving());
        try {
            listener =
                    workerPool.bind(new ListenAddress(Protocol.UDP, Endpoint.parse(listenHost + ":" + Ports.free())));
        } catch (IOException e) {
            workerPool.close();
            CloseHelper.closeAll(sockets);
            throw e;
        }
        listener.serve(ListenerRoutes.of(listener.endpoint(), service));
    }

    static Policy policy(DatagramRules rules) {
        return policy(rules, Fixtures.LONG_TIMEOUTS, Admission.EVERYONE);
    }

    static Policy policy(DatagramRules rules, Timeouts timeouts, Admission admission) {
        return policy(rules, timeouts, admission, ConnectionSetup.PLAIN);
    }

    static Policy policy(DatagramRules rules, Timeouts timeouts, Admission admission, ConnectionSetup setup) {
        return new Policy(
                HashKey.FIVE_TUPLE,
                2,
                Duration.ofMinutes(1),
                timeouts,
                admission,
                ProxyProtocol.OFF,
                ConnectionLogging.ALL,
                setup,
                false,
                rules);
    }

    private Server server(String host) throws IOException {
        Endpoint address = Endpoint.parse(host + ":" + Ports.free());
        return new Server(open(address.toSocketAddress()), service.newBackend(BackendAddress.of(address)));
    }

    void publish(Target... targets) {
        service.publish(new Snapshot(policy, Fixtures.pool(List.of(targets), null)));
    }

    /** The second backend gets only the flows that the first cannot take. */
    void publishWithBackup() {
        service.publish(new Snapshot(
                policy, Fixtures.pool(List.of(first.backend())), Fixtures.pool(List.of(second.backend()))));
    }

    DatagramSocket client() throws IOException {
        return client("127.0.0.1", "127.0.0.1");
    }

    /** It is connected, so it takes only replies that come from the address that it used. */
    DatagramSocket client(String from, String to) throws IOException {
        DatagramSocket client = open(new InetSocketAddress(from, 0));
        client.connect(new InetSocketAddress(to, listener.endpoint().port()));
        return client;
    }

    DatagramSocket open(InetSocketAddress address) throws IOException {
        DatagramSocket socket = new DatagramSocket(address);
        sockets.add(socket);
        socket.setSoTimeout(TIMEOUT_MS);
        return socket;
    }

    static void send(DatagramSocket client, String text) throws IOException {
        client.send(new DatagramPacket(bytes(text), text.length()));
    }

    /** The JDK sends no empty datagram through a connected socket, so this disconnects it. */
    void sendAny(DatagramSocket client, String to, String text) throws IOException {
        client.disconnect();
        client.send(new DatagramPacket(
                bytes(text),
                text.length(),
                new InetSocketAddress(to, listener.endpoint().port())));
    }

    /** Sends while no worker runs, so that all of it arrives as one batch. */
    void atOnce(Executable sending) throws Throwable {
        CountDownLatch held = new CountDownLatch(workerPool.workers());
        CompletableFuture<Void> sent = new CompletableFuture<>();
        workerPool.onEveryWorker(worker -> {
            held.countDown();
            sent.join();
        });
        try {
            held.await();
            sending.execute();
        } finally {
            sent.complete(null);
        }
    }

    long bytesAllocatedByWorkers() {
        LongAdder sum = new LongAdder();
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        workerPool
                .onEveryWorker(worker -> sum.add(threads.getCurrentThreadAllocatedBytes()))
                .join();
        return sum.sum();
    }

    static DatagramPacket expect(DatagramSocket socket, String text) throws IOException {
        DatagramPacket packet = new DatagramPacket(new byte[65_536], 65_536);
        socket.receive(packet);
        assertThat(new String(packet.getData(), 0, packet.getLength(), StandardCharsets.ISO_8859_1))
                .isEqualTo(text);
        return packet;
    }

    private static byte[] bytes(String text) {
        return text.getBytes(StandardCharsets.ISO_8859_1);
    }

    void awaitClosed(EndReason reason, long count) {
        eventually(() ->
                assertThat(service.counters().closed(reason)).as(reason.label()).isEqualTo(count));
    }

    /** Every test ends by showing that nothing leaked. */
    @Override
    public void close() {
        try (workerPool) {
            workerPool
                    .find(any -> true)
                    .thenCompose(found -> Resettable.resetAll(found, EndReason.SHUTDOWN))
                    .join();
            listener.close().join();
            assertThat(service.counters().active()).isZero();
            assertThat(service.limit().open()).isZero();
            assertThat(workerPool.openConnections()).isZero();
            assertThat(first.backend().active() + second.backend().active()).isZero();
        } finally {
            CloseHelper.closeAll(sockets);
        }
    }
}
