package io.ballast.dataplane.proxy.buffer;

import java.nio.ByteBuffer;
import org.agrona.BufferUtil;
import org.jspecify.annotations.Nullable;

/** A pooled piece of native memory. The bytes that wait in it lie between its buffer's position and limit. */
public final class Chunk {
    private final ChunkPool pool;
    private final int id;
    private final int size;
    private final ByteBuffer bytes;
    private final long baseAddress;
    private int holders;

    /** The chunk behind this one in a {@link ChunkQueue}. */
    @Nullable
    Chunk next;

    Chunk(ChunkPool pool, int id, ByteBuffer bytes, int size) {
        this.pool = pool;
        this.id = id;
        this.bytes = bytes;
        this.baseAddress = BufferUtil.address(bytes);
        this.size = size;
        bytes.limit(size);
    }

    /** Names a large chunk to the kernel; see {@link ChunkPool#large}. */
    public int id() {
        return id;
    }

    public ByteBuffer bytes() {
        return bytes;
    }

    /** The room in a fresh chunk. The buffer may have a little more behind that, for what TLS adds to a full chunk. */
    public int size() {
        return size;
    }

    /** The address of the buffer's position. */
    public long address() {
        return baseAddress + bytes.position();
    }

    public int remaining() {
        return bytes.remaining();
    }

    /** Records that the kernel wrote {@code count} bytes into the fresh chunk. */
    public void filled(int count) {
        bytes.limit(count);
    }

    public void consume(int count) {
        bytes.position(bytes.position() + count);
    }

    /** Adds a holder, such as an operation that the kernel has not completed. */
    public Chunk retain() {
        holders++;
        return this;
    }

    /** The last holder's release returns the chunk to its pool. */
    public void release() {
        if (holders == 0) {
            throw new IllegalStateException("chunk released twice");
        }
        if (--holders == 0) {
            bytes.clear().limit(size);
            pool.recycle(this);
        }
    }
}
