package io.ballast.dataplane.proxy.transport.linux;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.flow.Address;
import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.proxy.buffer.ChunkPool;
import io.ballast.dataplane.proxy.transport.DatagramListener;
import io.ballast.dataplane.proxy.transport.DatagramSocket;
import io.ballast.dataplane.proxy.transport.Datagrams;
import io.ballast.dataplane.proxy.transport.ListenerGroup;
import io.ballast.dataplane.proxy.transport.Transport;
import io.ballast.dataplane.stats.EndDetail;
import io.ballast.dataplane.sys.Libc;
import io.ballast.testkit.Ports;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.uring.IoUring;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The test's thread is the worker. One peer plays both the client and the backend. */
@ParameterizedClass
@ValueSource(booleans = {true, false})
@Timeout(60)
class LinuxDatagramsTest {
    private static final int SO_NO_CHECK = 11;
    private static final int UDP_GRO = 104;
    private static final int BURST = 8;
    private static final int BYTES = 100;

    @Parameter
    boolean ring;

    private final SocketCalls calls = new SocketCalls();
    private final Flow client = new Flow();
    private java.net.DatagramSocket peer;
    private Transport transport;
    private Datagrams datagrams;
    private ListenerGroup group;
    private DatagramListener listener;
    private DatagramSocket socket;
    private int callbacks;

    @BeforeEach
    void open() throws IOException {
        assumeTrue(ring ? IoUring.isRegisterBufferRingSupported() : Epoll.isAvailable(), "no such transport here");
        LinuxProvider provider = ring ? LinuxProvider.ioUring() : LinuxProvider.epoll();
        transport = provider.open(new ChunkPool(4));
        datagrams = provider.openDatagrams(transport, 4);
        group = provider.bind(Protocol.UDP, Endpoint.parse(Ports.address(Ports.free())), 1);
        listener = datagrams.listen(group, 0);
        peer = new java.net.DatagramSocket(Ports.free(), Ports.LOOPBACK);
        peer.setSoTimeout(20_000);
        client.source().set(Endpoint.of((InetSocketAddress) peer.getLocalSocketAddress()));
        socket = datagrams.dial(client.source().toEndpoint(), null, () -> callbacks++);
    }

    @AfterEach
    @SuppressWarnings("FutureReturnValueIgnored")
    void close() {
        if (transport == null) {
            return;
        }
        if (socket != null) {
            socket.release();
        }
        peer.close();
        group.close();
        datagrams.close();
        transport.loop().shutdownGracefully(0, 0, TimeUnit.SECONDS);
        while (!transport.loop().isTerminated()) {
            transport.loop().runNow();
        }
        transport.close();
    }

    @Test
    void aSocketCallsBackOnceInEachPollUntilItIsEmpty() throws IOException {
        send(2, addressOf(socket));

        assertThat(callbacksIn(3)).isEqualTo(3);
        assertThat(socket.relayReplies(listener, client, 0, 1)).isOne();
        assertThat(callbacksIn(1)).isOne();
        assertThat(socket.relayReplies(listener, client, 0, 1)).isOne();
        callbacksIn(1); // io_uring may have finished a poll before the receive.
        assertThat(callbacksIn(3)).isZero();
    }

    @Test
    void aSuspendedSocketKeepsItsRepliesAndLetsTheWorkerSleep() throws IOException {
        send(1, addressOf(socket));
        socket.suspend(true);

        assertThat(callbacksIn(2)).isZero();
        assertThat(transport.loop().runNow()).as("events").isZero();

        socket.suspend(false);
        assertThat(callbacksIn(1)).isOne();
        assertThat(socket.relayReplies(listener, client, 0, 1)).isOne();
    }

    @Test
    void aSpareThatALateReplyHasReachedIsClosed() throws IOException {
        Path descriptor = Path.of("/proc/self/fd/" + socket.descriptor());
        Path inode = Files.readSymbolicLink(descriptor);
        send(1, addressOf(socket));
        socket.close();
        socket = null;
        assertThat(targetOf(descriptor)).contains(inode);

        assertThat(callbacksIn(3)).isZero();

        // Another thread may have been given the number since.
        assertThat(targetOf(descriptor)).isNotEqualTo(Optional.of(inode));
        assertThat(transport.loop().runNow()).as("events").isZero();
    }

    private static Optional<Path> targetOf(Path descriptor) throws IOException {
        try {
            return Optional.of(Files.readSymbolicLink(descriptor));
        } catch (NoSuchFileException e) {
            return Optional.empty();
        }
    }

    /** A socket that asks for it gets a burst as it was sent, in one piece. */
    @Test
    void aBurstLeavesAsOneMessageButForTheFirstRequest() throws IOException {
        int listening = group.descriptors().get(0);
        socket.release();
        socket = datagrams.dial(group.endpoint(), null, () -> {});
        send(BURST, group.endpoint());
        assertThat(listener.receive()).isEqualTo(BURST);
        calls.setOption(listening, Libc.IPPROTO_UDP, UDP_GRO, 1);

        assertThat(socket.forward(0, BURST)).isEqualTo(BURST);

        assertThat(listener.receive()).isEqualTo(2);
        assertThat(listener.length(1)).isEqualTo((BURST - 1) * BYTES);

        redial();
        send(BURST, addressOf(socket));
        client.source().set(group.endpoint());

        assertThat(socket.relayReplies(listener, client, 0, BURST)).isEqualTo(BURST);
        datagrams.finishPoll();

        assertThat(listener.receive()).isOne();
        assertThat(listener.length(0)).isEqualTo(BURST * BYTES);
    }

    /** The kernel cuts no burst without checksums, and refuses it as it does one that is too long for the route. */
    @Test
    void aBurstThatIsRefusedGoesOneByOneAndBreaksNothing() throws IOException {
        calls.setOption(socket.descriptor(), Libc.SOL_SOCKET, SO_NO_CHECK, 1);
        calls.setOption(group.descriptors().get(0), Libc.SOL_SOCKET, SO_NO_CHECK, 1);

        send(BURST, group.endpoint());
        assertThat(socket.forward(0, listener.receive())).isEqualTo(BURST);
        expectBurst();

        send(BURST, addressOf(socket));
        assertThat(socket.relayReplies(listener, client, 0, BURST)).isEqualTo(BURST);
        datagrams.finishPoll();
        expectBurst();
        assertThat(socket.failure()).isEqualTo(EndDetail.NONE);
    }

    /**
     * Once a burst has left, its quote could look like a whole datagram of the same length, or of the length at which
     * Linux cuts a quote.
     */
    @ParameterizedTest
    @CsvSource({"100, 399, true", "100, 400, false", "200, 519, true", "200, 520, false"})
    void aQuoteIsSentOnOnlyIfItCannotBeOfABurst(int segment, int refused, boolean isSentOn) throws IOException {
        java.net.DatagramSocket dying = new java.net.DatagramSocket(Ports.free(), Ports.LOOPBACK);
        socket.release();
        socket = datagrams.dial(Endpoint.of((InetSocketAddress) dying.getLocalSocketAddress()), null, () -> {});
        forward(5, segment);
        dying.close();
        forward(1, refused);
        assertThat(socket.relayReplies(listener, client, 0, 1)).isEqualTo(DatagramSocket.BROKEN);

        redial();
        socket.forwardBounced();
        forward(1, 1);

        DatagramPacket packet = new DatagramPacket(new byte[1000], 1000);
        peer.receive(packet);
        assertThat(packet.getLength()).isEqualTo(isSentOn ? refused : 1);
    }

    /** Such an entry keeps the socket readable until it is taken. */
    @Test
    void anErrorThatIsOnlyInTheQueueIsFoundToo() throws IOException {
        socket.release();
        socket = datagrams.dial(Endpoint.parse(Ports.address(Ports.free())), null, () -> {});
        forward(1, 1);
        assertThat(calls.takeError(socket.descriptor())).isNegative();

        assertThat(socket.relayReplies(listener, client, 0, 1)).isEqualTo(DatagramSocket.BROKEN);
    }

    private void forward(int count, int length) throws IOException {
        for (int number = 0; number < count; number++) {
            peer.send(new DatagramPacket(
                    new byte[length], length, group.endpoint().toSocketAddress()));
        }
        assertThat(socket.forward(0, listener.receive())).isEqualTo(count);
    }

    private void redial() throws IOException {
        socket.release();
        socket = datagrams.dial(client.source().toEndpoint(), null, () -> {});
    }

    private int callbacksIn(int polls) {
        callbacks = 0;
        for (int poll = 0; poll < polls; poll++) {
            transport.loop().runNow();
            datagrams.finishPoll();
        }
        return callbacks;
    }

    private void send(int count, Endpoint to) throws IOException {
        for (int number = 0; number < count; number++) {
            byte[] bytes = new byte[BYTES];
            bytes[0] = (byte) number;
            peer.send(new DatagramPacket(bytes, BYTES, to.toSocketAddress()));
        }
    }

    private void expectBurst() throws IOException {
        for (int number = 0; number < BURST; number++) {
            DatagramPacket packet = new DatagramPacket(new byte[BURST * BYTES], BURST * BYTES);
            peer.receive(packet);
            assertThat(packet.getLength()).isEqualTo(BYTES);
            assertThat(packet.getData()[0]).isEqualTo((byte) number);
        }
    }

    private static Endpoint addressOf(DatagramSocket socket) {
        Address local = new Address();
        socket.localAddress(local);
        return local.toEndpoint();
    }
}
