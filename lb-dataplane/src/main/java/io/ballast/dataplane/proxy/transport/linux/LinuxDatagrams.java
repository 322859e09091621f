package io.ballast.dataplane.proxy.transport.linux;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.proxy.transport.DatagramListener;
import io.ballast.dataplane.proxy.transport.DatagramSocket;
import io.ballast.dataplane.proxy.transport.Datagrams;
import io.ballast.dataplane.proxy.transport.ListenerGroup;
import io.ballast.dataplane.sys.Errno;
import io.ballast.dataplane.sys.Libc;
import io.ballast.dataplane.sys.Sysctl;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * UDP under io_uring and epoll alike: the loop says which sockets are readable, and plain calls move batches.
 *
 * <p>Opening and registering a socket costs more than relaying a query. So the socket of a flow that has ended is
 * disconnected, which frees its port, and kept as a spare. The next connect gives it a new random port.
 */
final class LinuxDatagrams implements Datagrams {
    private static final Logger LOG = LoggerFactory.getLogger(LinuxDatagrams.class);
    private static final int BATCH = 64;
    private static final long DROP_LOG_INTERVAL_NS = TimeUnit.SECONDS.toNanos(1);

    final LinuxTransport transport;
    final DatagramBatch requests = new DatagramBatch(BATCH, true);
    final DatagramBatch replies = new DatagramBatch(BATCH, false);

    /** The last entry that was read from any socket's queue of errors. */
    final DatagramBatch bounced = new DatagramBatch(1, true);

    boolean bouncedIsWhole;

    private final int maxSpares;
    private final int ephemeralPorts = Sysctl.ephemeralPorts();
    private final ArrayDeque<LinuxDatagramSocket> ipv4Spares = new ArrayDeque<>();
    private final ArrayDeque<LinuxDatagramSocket> ipv6Spares = new ArrayDeque<>();
    private final ArrayDeque<ReadWatch> ready = new ArrayDeque<>();
    private int replyCount;
    private int replyFd;
    private long lastDropLoggedNs = System.nanoTime() - DROP_LOG_INTERVAL_NS;

    LinuxDatagrams(LinuxTransport transport, int maxSpares) {
        this.transport = transport;
        this.maxSpares = maxSpares;
    }

    /** Returns a descriptor, or a negated errno. */
    static int open(Endpoint peerOrSelf) {
        int family = peerOrSelf.address().isIpv4() ? Libc.AF_INET : Libc.AF_INET6;
        return Libc.result(Libc.socket(family, Libc.SOCK_DGRAM | Libc.NONBLOCK_CLOEXEC, 0));
    }

    @Override
    public DatagramListener listen(ListenerGroup group, int share) {
        return new LinuxDatagramListener(this, (LinuxListenerGroup) group, share);
    }

    @Override
    public DatagramSocket dial(Endpoint backend, @Nullable IpAddress source, Runnable onReadable) throws IOException {
        // A socket keeps the address that it was bound to, so one with a source is never a spare.
        ArrayDeque<LinuxDatagramSocket> spares =
                source != null ? null : backend.address().isIpv4() ? ipv4Spares : ipv6Spares;
        LinuxDatagramSocket socket = spares == null ? null : spares.poll();
        if (socket == null || !socket.reuse()) {
            int fd = Errno.orThrow(open(backend));
            // Otherwise the kernel keeps quiet about a host that is unreachable.
            if (backend.address().isIpv4()) {
                transport.calls.setOption(fd, Libc.IPPROTO_IP, Libc.IP_RECVERR, 1);
            } else {
                transport.calls.setOption(fd, Libc.IPPROTO_IPV6, Libc.IPV6_RECVERR, 1);
            }
            socket = new LinuxDatagramSocket(this, fd, spares).register();
        }
        socket.connect(backend, source, onReadable);
        return socket;
    }

    @Override
    public DatagramSocket inherit(int descriptor, Runnable onReadable) throws IOException {
        LinuxDatagramSocket socket = new LinuxDatagramSocket(this, descriptor, null).register();
        socket.inherit(onReadable);
        return socket;
    }

    @Override
    public int ephemeralPorts() {
        return ephemeralPorts;
    }

    ReadWatch watch(int fd, Runnable onReadable) throws IOException {
        return ReadWatch.start(transport, ready, fd, onReadable);
    }

    boolean wantsSpare() {
        return ipv4Spares.size() + ipv6Spares.size() < maxSpares;
    }

    /** The first free slot for replies that leave through a socket. At least two are free. */
    int replySlot(int listenerFd) {
        if (listenerFd != replyFd || replyCount > BATCH - 2) {
            sendReplies();
            replyFd = listenerFd;
        }
        return replyCount;
    }

    void onRepliesAdded(int count) {
        replyCount += count;
    }

    /** From the first message that fails, the rest go one by one. */
    void sendReplies() {
        int next = replyCount == 0 ? 0 : Math.max(0, replies.send(replyFd, 0, replyCount, 0));
        while (next < replyCount) {
            int sent = replies.send(replyFd, next, replyCount, replyCount);
            if (sent == Errno.EMSGSIZE && FragmentPolicy.allow(transport.calls, replyFd)) {
                continue;
            }
            if (sent < 0) {
                onDropped("a client", sent);
            }
            next += Math.max(1, sent);
        }
        replyCount = 0;
    }

    /** Under overload every datagram may be dropped, so this logs once a second at most. */
    void onDropped(String peer, int error) {
        long nowNs = System.nanoTime();
        if (nowNs - lastDropLoggedNs >= DROP_LOG_INTERVAL_NS) {
            lastDropLoggedNs = nowNs;
            LOG.warn("a datagram for {} was dropped: {}", peer, Errno.describe(error));
        }
    }

    @Override
    public void finishPoll() {
        for (ReadWatch watch; (watch = ready.poll()) != null; ) {
            watch.deliver();
        }
        sendReplies();
    }

    @Override
    public void close() {
        ipv4Spares.forEach(LinuxDatagramSocket::release);
        ipv6Spares.forEach(LinuxDatagramSocket::release);
        requests.free();
        replies.free();
        bounced.free();
    }
}
