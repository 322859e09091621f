package io.ballast.control.accesslog;

import io.ballast.control.api.Json;
import io.ballast.dataplane.concurrent.ThreadOwner;
import io.ballast.dataplane.stats.ConnectionRecord;
import io.ballast.dataplane.stats.RecordQueue;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.WritableByteChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.agrona.CloseHelper;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Writes the workers' records. Only its own thread reads the queue and waits for the disk. Each record is either written whole or counted
 * as dropped, and a line that a full disk cut short is finished before any other, unless the log was rotated.
 */
public final class AccessLog implements AutoCloseable {
    static final int QUEUE_CAPACITY = 16_384;

    private static final Logger LOG = LoggerFactory.getLogger(AccessLog.class);
    private static final int BATCH_CHARS = 64 * 1024;
    private static final long IDLE_NS = TimeUnit.MILLISECONDS.toNanos(50);
    private static final long CLOSE_WAIT_MS = 2000;

    private final ThreadOwner owner = new ThreadOwner();
    private final RecordQueue queue = new RecordQueue(QUEUE_CAPACITY);
    private final WritableByteChannel out;
    private final BooleanSupplier replaced;
    private final Thread thread = new Thread(this::run, "ballast-access-log");
    private final AtomicLong unwritten = new AtomicLong();
    private ByteBuffer restOfLine = ByteBuffer.allocate(0);
    private volatile boolean closing;

    /** {@code replaced} says whether what was last written is no longer the end of the log. */
    AccessLog(WritableByteChannel out, BooleanSupplier replaced) {
        this.out = out;
        this.replaced = replaced;
        thread.setDaemon(true);
    }

    public static AccessLog toFile(Path path) throws IOException {
        RotatingFile file = new RotatingFile(path);
        return new AccessLog(file, file::wasRotated).start();
    }

    /** Closing the log leaves the descriptor open, for a later reload may want it again. */
    public static AccessLog toStdout() {
        OutputStream stdout = new FileOutputStream(FileDescriptor.out) {
            @Override
            public void close() {}
        };
        return new AccessLog(Channels.newChannel(stdout), () -> false).start();
    }

    public RecordQueue queue() {
        return queue;
    }

    /** Lines lost to a full queue or a failed write. Any thread. */
    public long dropped() {
        return queue.dropped() + unwritten.get();
    }

    /** Writes what is queued, but does not wait for ever for a disk that hangs. */
    @Override
    public void close() {
        closing = true;
        LockSupport.unpark(thread);
        try {
            thread.join(CLOSE_WAIT_MS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    AccessLog start() {
        thread.start();
        return this;
    }

    private void run() {
        for (boolean last = false; !last; ) {
            LockSupport.parkNanos(IDLE_NS);
            last = closing;
            for (boolean more = true; more; ) {
                more = writeBatch();
            }
        }
        CloseHelper.quietClose(out);
    }

    /** Returns whether there was anything to write. */
    boolean writeBatch() {
        assert owner.isCurrent();
        StringBuilder lines = new StringBuilder();
        for (ConnectionRecord next; lines.length() < BATCH_CHARS && (next = queue.poll()) != null; ) {
            lines.append(Json.write(AccessLine.of(next))).append('\n');
        }
        if (lines.isEmpty()) {
            return false;
        }
        ByteBuffer batch = ByteBuffer.wrap(lines.toString().getBytes(StandardCharsets.UTF_8));
        if (restOfLine.hasRemaining() && replaced.getAsBoolean()) {
            restOfLine.position(restOfLine.limit());
            unwritten.incrementAndGet();
        }
        try {
            writeAll(restOfLine);
            writeAll(batch);
        } catch (IOException e) {
            LOG.warn("cannot write the access log, so its lines are dropped: {}", e.getMessage());
            dropRestOf(batch);
        }
        return true;
    }

    private void writeAll(ByteBuffer bytes) throws IOException {
        while (bytes.hasRemaining()) {
            if (out.write(bytes) == 0) {
                throw new IOException("it takes no more");
            }
        }
    }

    private void dropRestOf(ByteBuffer batch) {
        int cut = batch.position();
        if (cut > 0) {
            while (batch.get(batch.position() - 1) != '\n') {
                batch.get();
            }
            restOfLine = batch.slice(cut, batch.position() - cut);
        }
        while (batch.hasRemaining()) {
            unwritten.addAndGet(batch.get() == '\n' ? 1 : 0);
        }
    }
}
