package io.ballast.dataplane.linux;

import static java.util.Objects.requireNonNull;

import io.ballast.dataplane.buffer.Chunk;
import io.ballast.dataplane.buffer.ChunkQueue;
import io.netty.channel.IoEvent;
import io.netty.channel.IoOps;
import io.netty.channel.IoRegistration;
import io.netty.channel.uring.IoUringIoEvent;
import io.netty.channel.uring.IoUringIoHandle;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * A socket whose receives and sends the ring performs. At most one operation reads and one writes at a time; a result
 * waits here until the owner repeats its call. The object is reused only when its last operation has completed, so a
 * completion never meets the wrong socket.
 */
final class UringSocket extends LinuxSocket implements IoUringIoHandle {
    private static final long IDLE = 0;
    private static final int NO_RESULT = Integer.MIN_VALUE;

    private final UringTransport transport;
    private @Nullable IoRegistration registration;
    private int inFlight;

    private long readToken = IDLE;
    private int readResult = NO_RESULT;
    private @Nullable Chunk readChunk;

    private long writeToken = IDLE;
    private int writeResult = NO_RESULT;
    private @Nullable Chunk writeChunk;

    UringSocket(UringTransport transport) {
        super(transport);
        this.transport = transport;
    }

    void register() throws IOException {
        registration = transport.register(this);
    }

    @Override
    public int receive(ChunkQueue queue) {
        if (readToken != IDLE) {
            return PENDING;
        }
        int result = readResult == NO_RESULT ? PENDING : takeReadResult(queue);
        if (result == PENDING) {
            transport.buffers.refill();
            readToken = submit(UringOps.receive(fd));
        }
        return result;
    }

    private int takeReadResult(ChunkQueue queue) {
        int result = readResult;
        Chunk chunk = readChunk;
        readResult = NO_RESULT;
        readChunk = null;
        // The ring ran dry, in a burst or because stalled peers hold its chunks. The bytes are still there.
        return result == Errno.ENOBUFS ? receiveNow(queue) : received(result, chunk, queue);
    }

    @Override
    public int send(Chunk chunk) {
        if (writeToken != IDLE) {
            return PENDING;
        }
        int result = writeResult == NO_RESULT ? PENDING : sent(writeResult, chunk);
        writeResult = NO_RESULT;
        if (result == PENDING) {
            writeChunk = chunk.retain();
            writeToken = submit(UringOps.send(fd, chunk.address(), chunk.remaining()));
        }
        return result;
    }

    @Override
    void awaitWritable() {
        if (writeToken == IDLE) {
            writeToken = submit(UringOps.poll(fd, UringOps.POLL_OUT));
        }
    }

    @Override
    void closeDescriptor() {
        if (readToken != IDLE) {
            submit(UringOps.cancel(readToken));
        }
        if (writeToken != IDLE) {
            submit(UringOps.cancel(writeToken));
        }
        submit(UringOps.close(fd));
    }

    @Override
    public void handle(IoRegistration source, IoEvent ioEvent) {
        IoUringIoEvent event = (IoUringIoEvent) ioEvent;
        inFlight--;
        switch (event.opcode()) {
            case UringOps.RECEIVE -> onReceived(event.res(), event.flags());
            case UringOps.SEND -> onSent(event.res());
            case UringOps.POLL -> onPolled(event.res());
            default -> {}
        }
        if (fd == CLOSED && inFlight == 0) {
            recycle();
        }
    }

    private void onReceived(int result, int flags) {
        readToken = IDLE;
        readResult = result;
        readChunk = (flags & UringOps.HAS_BUFFER) == 0 ? null : transport.buffers.take(flags >>> Short.SIZE);
        notifyReadable();
    }

    private void onSent(int result) {
        writeToken = IDLE;
        writeResult = result;
        requireNonNull(writeChunk).release();
        writeChunk = null;
        notifyWritable();
    }

    private void onPolled(int events) {
        writeToken = IDLE;
        writable = true;
        troubled |= events < 0 || (events & UringOps.POLL_ERROR_OR_HANG_UP) != 0;
        notifyWritable();
    }

    private void recycle() {
        if (readChunk != null) {
            readChunk.release();
            readChunk = null;
        }
        readResult = NO_RESULT;
        writeResult = NO_RESULT;
        transport.recycle(this);
    }

    private long submit(IoOps operation) {
        inFlight++;
        return requireNonNull(registration).submit(operation);
    }
}
