package io.ballast.dataplane.proxy.transport.linux;

import static java.util.Objects.requireNonNull;

import io.ballast.dataplane.proxy.buffer.Chunk;
import io.ballast.dataplane.proxy.buffer.ChunkPool;
import io.ballast.dataplane.proxy.buffer.ChunkQueue;
import io.ballast.dataplane.sys.Errno;
import io.ballast.dataplane.sys.Libc;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A worker's one pipe, through which bulk bytes pass from socket to socket without being copied. It is empty between
 * transfers: what the destination does not take is moved to chunks. So no stalled reader can hold it.
 */
final class Pipe {
    /** At the default of 64 KiB, splicing saves little. */
    static final int CAPACITY = 1 << 20;

    private static final Logger LOG = LoggerFactory.getLogger(Pipe.class);

    private final int readEnd;
    private final int writeEnd;

    private Pipe(int[] ends) {
        readEnd = ends[0];
        writeEnd = ends[1];
    }

    /** Returns null if this user may not have so large a pipe. */
    static @Nullable Pipe open() {
        int[] ends = new int[2];
        int result = Libc.result(Libc.pipe2(ends, Libc.NONBLOCK_CLOEXEC));
        if (result == 0) {
            Pipe pipe = new Pipe(ends);
            result = Libc.result(Libc.fcntl(pipe.writeEnd, Libc.F_SETPIPE_SZ, CAPACITY));
            if (result >= 0) {
                return pipe;
            }
            pipe.close();
        }
        LOG.warn(
                "bulk traffic is copied, which costs more CPU, because a pipe of 1 MiB was refused: {}; see fs.pipe-max-size and fs.pipe-user-pages-soft",
                Errno.describe(result));
        return null;
    }

    /** Returns the bytes taken from a socket, or a negated errno. */
    int fill(int source, int limit) {
        return NettyCalls.splice(source, writeEnd, limit);
    }

    /** Returns the bytes given to a socket, or a negated errno. */
    int flush(int destination, int count) {
        return NettyCalls.splice(readEnd, destination, count);
    }

    /** Moves the {@code count} bytes that are left into large chunks, of which the pool must have enough. */
    void drainTo(int count, ChunkPool chunks, ChunkQueue queue) {
        for (int left = count; left > 0; ) {
            Chunk chunk = requireNonNull(chunks.acquireLarge());
            queue.addLast(chunk);
            chunk.filled(Libc.result(Libc.read(readEnd, chunk.address(), chunk.remaining())));
            left -= chunk.remaining();
        }
    }

    void close() {
        Libc.close(readEnd);
        Libc.close(writeEnd);
    }
}
