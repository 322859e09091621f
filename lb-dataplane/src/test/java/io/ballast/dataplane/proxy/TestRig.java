package io.ballast.dataplane.proxy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.address.BackendAddress;
import io.ballast.dataplane.forward.ListenAddress;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.model.ProxyMemory;
import io.ballast.dataplane.model.TransportKind;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Fixtures;
import io.ballast.dataplane.route.ListenerRoutes;
import io.ballast.dataplane.route.Pool;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.route.Target;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.testkit.Ports;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.uring.IoUring;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketException;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CopyOnWriteArrayList;
import org.agrona.CloseHelper;
import org.awaitility.core.ThrowingRunnable;

/** A worker pool with one service on loopback. The test plays the client and the backend, on real sockets. */
final class TestRig implements AutoCloseable {
    static final int CHUNKS_PER_WORKER = 256;
    static final int TIMEOUT_MS = 20_000;
    static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();
    static final byte[] NOISE = new byte[16 << 20];

    static {
        new Random(1).nextBytes(NOISE);
    }

    /** Both far ends of one connection. */
    record Ends(Socket client, Socket backend) {}

    /** A step that runs beside the test. */
    interface Step {
        void run() throws Exception;
    }

    final WorkerPool workerPool;
    final Service service;
    final Listener listener;
    final ServerSocket server;
    final Backend backend;

    private final List<AutoCloseable> sockets = new CopyOnWriteArrayList<>();

    TestRig(TransportKind transport) throws IOException {
        this(transport, Fixtures.PLAIN);
    }

    TestRig(TransportKind transport, Policy policy) throws IOException {
        this(transport, policy, "127.0.0.1", CHUNKS_PER_WORKER);
    }

    TestRig(TransportKind transport, Policy policy, String host, int chunksPerWorker) throws IOException {
        this(start(transport, chunksPerWorker), policy, host);
    }

    /** It closes the pool. */
    TestRig(WorkerPool workers, Policy policy, String host) throws IOException {
        workerPool = workers;
        // Some tests close these ports and use them again, so no parallel test may get them meanwhile.
        Endpoint front = Endpoint.parse(host + ":" + Ports.free());
        server = keep(new ServerSocket(Ports.free(), 1000, front.address().toInetAddress()));
        server.setSoTimeout(TIMEOUT_MS);
        service = workerPool.newService("app");
        backend =
                service.newBackend(BackendAddress.of(Endpoint.of((InetSocketAddress) server.getLocalSocketAddress())));
        service.publish(new Snapshot(policy, Fixtures.pool(List.of(backend)), Pool.EMPTY));
        listener = workerPool.bind(ListenAddress.tcp(front));
        listener.serve(ListenerRoutes.of(listener.endpoint(), service));
    }

    static WorkerPool start(TransportKind transport, int chunksPerWorker) throws IOException {
        return start(transport, 2, chunksPerWorker);
    }

    /** Skips the test only where Netty itself says that the kernel lacks the transport. */
    static WorkerPool start(TransportKind transport, int workers, int chunksPerWorker) throws IOException {
        assumeTrue(transport != TransportKind.EPOLL || Epoll.isAvailable(), "no epoll here");
        assumeTrue(transport != TransportKind.IO_URING || IoUring.isRegisterBufferRingSupported(), "no io_uring here");
        return new WorkerPool(transport, workers, chunksPerWorker, new ProxyMemory(64L << 30, 32L << 30));
    }

    <T extends AutoCloseable> T keep(T socket) {
        sockets.add(socket);
        return socket;
    }

    Socket dial() throws IOException {
        return dial(new Socket());
    }

    Socket dialFrom(String source) throws IOException {
        Socket socket = new Socket();
        socket.bind(new InetSocketAddress(source, 0));
        return dial(socket);
    }

    Socket dial(Socket socket) throws IOException {
        keep(socket).setSoTimeout(TIMEOUT_MS);
        socket.setTcpNoDelay(true);
        socket.connect(listener.endpoint().toSocketAddress());
        return socket;
    }

    Socket accept() throws IOException {
        Socket socket = keep(server.accept());
        socket.setSoTimeout(TIMEOUT_MS);
        return socket;
    }

    /** Returns once the relay has begun. */
    Ends connect() throws IOException {
        return connect(new Socket());
    }

    Ends connectWithSmallWindow() throws IOException {
        Socket socket = new Socket();
        socket.setReceiveBufferSize(4096);
        return connect(socket);
    }

    private Ends connect(Socket client) throws IOException {
        Ends ends = new Ends(dial(client), accept());
        pass(ends.backend(), ends.client(), "hello");
        return ends;
    }

    /** Exchanges enough messages for a transport to take the connection for a conversation. */
    static Ends converse(Ends ends) throws IOException {
        for (int turn = 0; turn < 8; turn++) {
            pass(ends.client(), ends.backend(), "ping");
            pass(ends.backend(), ends.client(), "pong");
        }
        return ends;
    }

    /** With 0, the backend does not serve. */
    void limitBackendTo(int connections) {
        Target target = new Target(backend, 1, connections > 0, connections);
        service.publish(new Snapshot(service.snapshot().policy(), Fixtures.pool(List.of(target), null)));
    }

    void awaitQueued(int count) {
        eventually(() -> assertThat(service.queue().size()).as("queued").isEqualTo(count));
    }

    void awaitClosed(EndReason reason, long count) {
        eventually(() ->
                assertThat(service.counters().closed(reason)).as(reason.label()).isEqualTo(count));
    }

    static void eventually(ThrowingRunnable assertion) {
        await().pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(5))
                .atMost(Duration.ofMillis(TIMEOUT_MS))
                .untilAsserted(assertion);
    }

    static void write(Socket socket, String text) throws IOException {
        socket.getOutputStream().write(text.getBytes(StandardCharsets.ISO_8859_1));
    }

    static void expect(Socket socket, String text) throws IOException {
        assertThat(new String(socket.getInputStream().readNBytes(text.length()), StandardCharsets.ISO_8859_1))
                .isEqualTo(text);
    }

    static void expectNoise(Socket socket, int length) throws IOException {
        byte[] bytes = socket.getInputStream().readNBytes(length);
        assertThat(Arrays.mismatch(bytes, 0, bytes.length, NOISE, 0, length))
                .as("first wrong byte")
                .isEqualTo(-1);
    }

    static void expectEnd(Socket socket) throws IOException {
        assertThat(socket.getInputStream().read()).isEqualTo(-1);
    }

    static void expectReset(Socket socket) {
        assertThatThrownBy(() -> socket.getInputStream().read())
                .isInstanceOf(SocketException.class)
                .hasMessageContaining("reset");
    }

    static void pass(Socket from, Socket to, String text) throws IOException {
        write(from, text);
        expect(to, text);
    }

    static void reset(Socket socket) throws IOException {
        socket.setSoLinger(true, 0);
        socket.close();
    }

    static CompletableFuture<Void> inBackground(Step step) {
        Runnable task = () -> {
            try {
                step.run();
            } catch (Exception e) {
                throw new CompletionException(e);
            }
        };
        return CompletableFuture.runAsync(task, runnable -> new Thread(runnable).start());
    }

    /** Every test ends by showing that nothing leaked. */
    @Override
    public void close() throws IOException {
        try (workerPool) {
            listener.close().join();
            resetSockets();
            CloseHelper.closeAll(sockets);
            eventually(() -> {
                assertThat(service.counters().active()).isZero();
                assertThat(service.queue().size()).isZero();
                assertThat(workerPool.openConnections()).isZero();
                assertThat(backend.load().active()).isZero();
                assertThat(workerPool.bufferedBytes()).isZero();
            });
        }
    }

    void resetSockets() throws IOException {
        for (AutoCloseable socket : sockets) {
            if (socket instanceof Socket connected && !connected.isClosed()) {
                reset(connected);
            }
        }
    }
}
