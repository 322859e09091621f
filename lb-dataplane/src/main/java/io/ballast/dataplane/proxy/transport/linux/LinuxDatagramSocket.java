package io.ballast.dataplane.proxy.transport.linux;

import static io.ballast.dataplane.proxy.transport.linux.DatagramBatch.NO_BURST;
import static java.util.Objects.requireNonNull;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.flow.Address;
import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.proxy.transport.DatagramListener;
import io.ballast.dataplane.proxy.transport.DatagramSocket;
import io.ballast.dataplane.stats.EndDetail;
import io.ballast.dataplane.sys.Errno;
import io.ballast.dataplane.sys.Libc;
import java.io.IOException;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/** A socket to a backend. Any call may be the one that reports an ICMP error, whose details are then in a queue. */
final class LinuxDatagramSocket implements DatagramSocket {
    /** Linux quotes at least this much of a longer payload in an ICMP error. */
    private static final int LEAST_QUOTE = 520;

    private final LinuxDatagrams datagrams;
    private final SocketCalls calls;
    private final int fd;
    private final @Nullable Queue<LinuxDatagramSocket> spares;
    private @Nullable ReadWatch watch;

    /** Null while it is a spare. */
    private @Nullable Runnable owner;

    private int error;
    private int replyBytes;

    /** A guess at how many replies the next receive will find. If it is 1, that receive asks for only one. */
    private long repliesLikely;

    /** An ICMP error quotes only the start of a long datagram, so a quote is known to be whole only at this length. */
    private int longestRequest;

    /** A backend on this machine quotes a burst as one datagram, so a quote of this length or more may be several. */
    private int shortestBurst = NO_BURST;

    /** {@code spares} is where it goes once its flow is over, or null. */
    LinuxDatagramSocket(LinuxDatagrams datagrams, int fd, @Nullable Queue<LinuxDatagramSocket> spares) {
        this.datagrams = datagrams;
        this.calls = datagrams.transport.calls;
        this.fd = fd;
        this.spares = spares;
    }

    /** If that fails, the descriptor is closed. */
    LinuxDatagramSocket register() throws IOException {
        try {
            watch = datagrams.watch(fd, this::onReadable);
            return this;
        } catch (IOException e) {
            Libc.close(fd);
            throw e;
        }
    }

    /** A spare is readable only with what came too late for its last flow. */
    private void onReadable() {
        if (owner != null) {
            owner.run();
        } else {
            requireNonNull(spares).remove(this);
            release();
        }
    }

    /** What another process has sent is not known. */
    void inherit(Runnable onReadable) {
        owner = onReadable;
        longestRequest = Integer.MAX_VALUE;
    }

    /** Returns false, having closed the socket, if anything reached it before it was disconnected. */
    boolean reuse() {
        longestRequest = 0;
        shortestBurst = NO_BURST;
        repliesLikely = 0;
        boolean empty = datagrams.bounced.discardOne(fd) == Errno.EAGAIN;
        if (!empty) {
            release();
        }
        return empty;
    }

    /** If that throws, the socket is closed. */
    void connect(Endpoint backend, @Nullable IpAddress source, Runnable onReadable) throws IOException {
        owner = onReadable;
        int bound = source == null ? 0 : calls.bind(fd, new Endpoint(source, 0));
        error = bound < 0 ? bound : calls.connect(fd, backend);
        if (bound < 0 || error == Errno.EAGAIN || error == Errno.EADDRNOTAVAIL || Errno.isShortage(error)) {
            release();
            throw Errno.toException(error);
        }
    }

    @Override
    public int forward(int first, int end) {
        if (error != 0) {
            return first;
        }
        int sent = end - first == 1 ? sendOne(first) : sendSeveral(first, end);
        return first + sent == end ? end : sendRest(first + Math.max(0, sent), end, Math.min(0, sent));
    }

    private int sendOne(int request) {
        repliesLikely++;
        longestRequest = Math.max(longestRequest, datagrams.requests.length(request));
        return datagrams.requests.sendOne(fd, request);
    }

    /**
     * The first goes alone, so that a closed port on this machine stops the rest from being sent. Returns no errno,
     * since one that refuses a burst says nothing of the backend.
     */
    private int sendSeveral(int first, int end) {
        repliesLikely += end - first;
        for (int request = first; request < end; request++) {
            longestRequest = Math.max(longestRequest, datagrams.requests.length(request));
        }
        int sent = datagrams.requests.send(fd, first, end, first + 1);
        int burst = datagrams.requests.shortestBurstSent();
        if (burst != NO_BURST) {
            shortestBurst = Math.min(shortestBurst, Math.min(burst, LEAST_QUOTE));
        }
        return Math.max(0, sent);
    }

    /** A failure may only report on an earlier datagram, so a request is dropped once it has failed twice. */
    private int sendRest(int first, int end, int reported) {
        diagnose(reported);
        int next = first;
        for (boolean failedOnce = true; next < end && error == 0; ) {
            int sent = datagrams.requests.sendOne(fd, next);
            if (sent < 0) {
                diagnose(sent);
            }
            boolean drops = sent < 0 && failedOnce && error == 0;
            if (drops) {
                datagrams.onDropped("a backend", sent);
            }
            failedOnce = sent < 0 && !drops;
            next += failedOnce ? 0 : 1;
        }
        return next;
    }

    @Override
    public int relayReplies(@Nullable DatagramListener listener, Flow client, int scope, int most) {
        LinuxDatagramListener exit = (LinuxDatagramListener) listener;
        DatagramBatch replies = datagrams.replies;
        int first = datagrams.replySlot(exit == null ? -1 : exit.fd);
        // A receive for several always goes on until it finds nothing, which a conversation need not pay for.
        int wanted = repliesLikely == 1 ? 1 : Math.min(most, replies.slots() - first);
        int count = wanted == 1 ? replies.receiveOne(fd, first) : replies.receive(fd, first, wanted, 0);
        repliesLikely = Math.max(0, count - 1);
        if (count < 0 && error == 0) {
            // Even after EAGAIN, since an entry in the queue of errors keeps the socket readable.
            diagnose(count);
        }
        if (count < 0 || exit == null) {
            return error == 0 ? 0 : BROKEN;
        }
        replies.addressTo(first, first + count, client, scope, exit.wildcard);
        replyBytes = 0;
        for (int slot = first; slot < first + count; slot++) {
            replyBytes += replies.length(slot);
        }
        datagrams.onRepliesAdded(count);
        return count;
    }

    /** Reads the queue of errors up to the first that breaks the socket. {@code reported} is a call's errno, or 0. */
    private void diagnose(int reported) {
        DatagramBatch bounced = datagrams.bounced;
        datagrams.bouncedIsWhole = false;
        while (bounced.receive(fd, 0, 1, Libc.MSG_ERRQUEUE) == 1) {
            if (breaks(bounced.queuedError(0))) {
                error = bounced.queuedError(0);
                datagrams.bouncedIsWhole = bounced.length(0) == longestRequest && longestRequest < shortestBurst;
                return;
            }
        }
        error = breaks(reported) ? reported : 0;
    }

    /** The others cost one datagram: it is too long, or this machine's queue or firewall has dropped it. */
    private static boolean breaks(int errno) {
        return errno < 0
                && errno != Errno.EMSGSIZE
                && errno != Errno.EAGAIN
                && errno != Errno.EINTR
                && errno != Errno.EPERM
                && !Errno.isShortage(errno);
    }

    @Override
    public int replyBytes() {
        return replyBytes;
    }

    @Override
    public void forwardBounced() {
        if (datagrams.bouncedIsWhole && error == 0) {
            datagrams.bouncedIsWhole = false;
            longestRequest = datagrams.bounced.length(0);
            datagrams.bounced.sendOne(fd, 0);
        }
    }

    @Override
    public EndDetail failure() {
        return error == 0 ? EndDetail.NONE : error == Errno.ECONNREFUSED ? EndDetail.REFUSED : EndDetail.UNREACHABLE;
    }

    @Override
    public void localAddress(Address local) {
        calls.localAddress(fd, local);
    }

    @Override
    public void suspend(boolean suspended) {
        requireNonNull(watch).suspend(suspended);
    }

    @Override
    public int descriptor() {
        return fd;
    }

    @Override
    public void release() {
        requireNonNull(watch).close();
        Libc.close(fd);
    }

    @Override
    public void close() {
        if (spares == null || error != 0 || !datagrams.wantsSpare()) {
            release();
            return;
        }
        owner = null;
        NettyCalls.disconnect(fd);
        spares.add(this);
    }
}
