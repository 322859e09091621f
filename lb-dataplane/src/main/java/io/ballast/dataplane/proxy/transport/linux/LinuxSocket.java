package io.ballast.dataplane.proxy.transport.linux;

import static java.util.Objects.requireNonNull;

import io.ballast.dataplane.flow.Address;
import io.ballast.dataplane.proxy.buffer.Chunk;
import io.ballast.dataplane.proxy.buffer.ChunkPool;
import io.ballast.dataplane.proxy.buffer.ChunkQueue;
import io.ballast.dataplane.proxy.transport.Keepalive;
import io.ballast.dataplane.proxy.transport.MovableSocket;
import io.ballast.dataplane.stats.EndDetail;
import io.ballast.dataplane.sys.Errno;
import io.ballast.dataplane.sys.Libc;
import org.jspecify.annotations.Nullable;

/** A socket by its descriptor. The subclasses differ in how they wait, and in who performs receives and sends. */
abstract class LinuxSocket implements MovableSocket {
    static final int CLOSED = -1;

    /** How many receives or splices a socket may make in a row, before the others have their turn. */
    static final int RECEIVES_PER_ITERATION = 8;

    /** Only a fast reader has room for a splice of this size. */
    static final int LARGE_SPLICE_BYTES = 256 * 1024;

    private static final int SHUT_RDWR = 2;

    private final LinuxTransport transport;
    private @Nullable Owner owner;
    private int error;

    /** What the kernel last had room for, less what has been spliced since. */
    private int knownRoom;

    private int unsentLimit;
    private boolean splicedLarge;

    /** Another process may hold a copy, so a close here need not reach the peer. */
    private boolean exported;

    /** Closing the descriptor would reset the connection. */
    private boolean abortive;

    int fd = CLOSED;

    /** A Unix socket cannot send a reset, and does not tell how much a splice could give it. */
    boolean unix;

    /** A connect has ended, or a send would take bytes, as far as is known. */
    boolean writable;

    /** The kernel signalled an error or a hang-up. */
    boolean errorSignalled;

    boolean suspended;
    boolean silenced;

    LinuxSocket(LinuxTransport transport) {
        this.transport = transport;
    }

    /** Arranges for {@link #writable} to be set and the owner to be called. */
    abstract void awaitWritable();

    /** Closes the descriptor, at once or behind the operations in flight. */
    abstract void closeDescriptor();

    final void reuse(int descriptor) {
        fd = descriptor;
        unix = false;
        error = 0;
        knownRoom = 0;
        splicedLarge = false;
        writable = true;
        errorSignalled = false;
        suspended = false;
        silenced = false;
        exported = false;
        abortive = true;
    }

    final void startConnecting(int earlyError) {
        error = earlyError;
        writable = earlyError != 0;
    }

    final void inherit(int earlierError, boolean endSent) {
        abortive = !endSent;
        error = earlierError;
    }

    @Override
    public void suspend(boolean nowSuspended) {
        suspended = nowSuspended;
    }

    @Override
    public final int descriptor() {
        exported = true;
        return fd;
    }

    @Override
    public final int localDescriptor() {
        return fd;
    }

    @Override
    public final void silence() {
        silenced = true;
    }

    @Override
    public final void disconnect() {
        if (unix) {
            Libc.shutdown(fd, SHUT_RDWR);
        } else {
            NettyCalls.disconnect(fd); // Resets the connection now, whoever else holds the socket.
        }
    }

    @Override
    public final boolean canSplice() {
        return !unix;
    }

    @Override
    public final int error() {
        return error;
    }

    @Override
    public final void attach(Owner newOwner) {
        owner = newOwner;
    }

    @Override
    public final int finishConnect() {
        if (!writable) {
            awaitWritable();
            return PENDING;
        }
        if (errorSignalled && error == 0) {
            error = transport.calls.takeError(fd);
        }
        // These two mean that the backend accepted and then reset. What it sent first can still be read.
        return error == 0 || error == Errno.ECONNRESET || error == Errno.EPIPE ? CONNECTED : BROKEN;
    }

    /** Receives with a system call. Returns {@link #PENDING} without arranging a call to the owner. */
    final int receiveNow(ChunkQueue queue) {
        Chunk chunk = transport.chunks.acquire();
        return received(NettyCalls.receive(fd, chunk.address(), chunk.remaining()), chunk, queue);
    }

    /** The bytes that a send would take, or {@link #PENDING} until writable. Small sends cost more than a wait. */
    int sendRoom() {
        if (knownRoom <= unsentLimit / 2) {
            knownRoom = writable ? transport.queries.sendRoom(fd, unsentLimit) : TcpQueries.FULL;
        }
        if (knownRoom != TcpQueries.FULL) {
            return knownRoom;
        }
        writable = false;
        awaitWritable();
        return PENDING;
    }

    /**
     * Splices no more than the destination has room for, and than the pool could hold if it had none after all. Returns
     * {@link #PENDING} without arranging a call to the owner.
     */
    final int spliceNow(LinuxSocket destination, int room, ChunkQueue rest) {
        Pipe pipe = transport.pipe;
        if (pipe == null) {
            return NOT_SPLICED;
        }
        int limit = Math.min(room, Math.min(Pipe.CAPACITY, transport.chunks.spareLargeBytes()));
        if (limit >= LARGE_SPLICE_BYTES && !splicedLarge) {
            splicedLarge = true;
            transport.queries.fixReceiveBuffer(fd);
        }
        int taken = limit < ChunkPool.LARGE_BYTES ? 0 : pipe.fill(fd, limit);
        if (taken <= 0) {
            return taken < 0 && failed(taken) == PENDING ? PENDING : NOT_SPLICED;
        }
        int sent = pipe.flush(destination.fd, taken);
        if (sent < 0) {
            destination.failed(sent);
            sent = 0;
        }
        destination.knownRoom -= sent;
        pipe.drainTo(taken - sent, transport.chunks, rest);
        return sent;
    }

    /** Turns the kernel's result into that of {@link #receive}, and queues or releases the chunk. */
    final int received(int result, @Nullable Chunk chunk, ChunkQueue queue) {
        if (result > 0) {
            requireNonNull(chunk).filled(result);
            queue.addFirst(chunk);
            return result;
        }
        if (chunk != null) {
            chunk.release();
        }
        // A call that failed has taken the one report of a reset, so the stream would seem to end cleanly.
        if (result == 0) {
            return error == 0 || hasReceivedFin() ? END : BROKEN;
        }
        return failed(result);
    }

    /** Turns the kernel's result into that of {@link #send}. */
    final int sent(int result, Chunk chunk) {
        knownRoom = 0;
        if (result < 0) {
            return failed(result);
        }
        chunk.consume(result);
        return result;
    }

    final int failed(int result) {
        if (result == Errno.EAGAIN || result == Errno.EINTR || result == Errno.ECANCELED) {
            return PENDING;
        }
        if (error == 0 || error == Errno.EPIPE) {
            error = result;
        }
        return BROKEN;
    }

    @Override
    public final void sendEnd() {
        clearAbortiveClose();
        Libc.shutdown(fd, Libc.SHUT_WR);
    }

    @Override
    public final void clearAbortiveClose() {
        setAbortiveClose(false);
    }

    private void setAbortiveClose(boolean wanted) {
        if (abortive != wanted) {
            abortive = wanted;
            transport.queries.setAbortiveClose(fd, wanted);
        }
    }

    @Override
    public final int unacknowledged() {
        return transport.queries.unacknowledged(fd);
    }

    @Override
    public final boolean isConnecting() {
        return transport.queries.isConnecting(fd);
    }

    @Override
    public final boolean isReadable() {
        return transport.queries.isReadable(fd);
    }

    @Override
    public final boolean hasReceivedFin() {
        return unix ? error != Errno.ECONNRESET : transport.queries.hasReceivedFin(fd);
    }

    @Override
    public final long unansweredNs() {
        return transport.queries.unansweredNs(fd);
    }

    @Override
    public final void localAddress(Address local) {
        transport.calls.localAddress(fd, local);
    }

    @Override
    public final void limitUnsent(int bytes) {
        unsentLimit = bytes;
        knownRoom = 0;
        transport.queries.limitUnsent(fd, bytes);
    }

    @Override
    public final void enableKeepalive() {
        transport.calls.setOption(fd, Libc.IPPROTO_TCP, Libc.TCP_KEEPIDLE, Keepalive.IDLE_SECONDS);
        transport.calls.setOption(fd, Libc.IPPROTO_TCP, Libc.TCP_KEEPINTVL, Keepalive.INTERVAL_SECONDS);
        transport.calls.setOption(fd, Libc.IPPROTO_TCP, Libc.TCP_KEEPCNT, Keepalive.PROBES);
        transport.calls.setOption(fd, Libc.SOL_SOCKET, Libc.SO_KEEPALIVE, 1);
    }

    @Override
    public final EndDetail failureDetail() {
        return switch (error) {
            case 0 -> EndDetail.NONE;
            case Errno.ECONNREFUSED -> EndDetail.REFUSED;
            case Errno.ETIMEDOUT -> EndDetail.TIMED_OUT;
            case Errno.ECONNRESET, Errno.EPIPE -> EndDetail.RESET;
            default -> unix ? EndDetail.REFUSED : EndDetail.UNREACHABLE;
        };
    }

    @Override
    public final String failure() {
        return unix && error == Errno.EAGAIN ? "its backlog is full" : Errno.describe(error);
    }

    @Override
    public final void reset() {
        setAbortiveClose(true);
        if (exported) {
            disconnect();
        }
        dispose();
    }

    @Override
    public final void close() {
        clearAbortiveClose();
        if (exported) {
            sendEnd();
        }
        dispose();
    }

    final void dispose() {
        owner = null;
        closeDescriptor();
        fd = CLOSED;
    }

    final void notifyReadable() {
        if (owner != null) {
            owner.onReadable(this);
        }
    }

    final void notifyWritable() {
        if (owner != null) {
            owner.onWritable(this);
        }
    }
}
