package io.ballast.dataplane.buffer;

import static java.util.Objects.requireNonNull;

import org.jspecify.annotations.Nullable;

/** The bytes that one direction has received and not yet sent, oldest first. It holds its chunks. */
public final class ChunkQueue {
    private @Nullable Chunk first;

    public @Nullable Chunk peek() {
        return first;
    }

    public boolean isEmpty() {
        return first == null;
    }

    public void addFirst(Chunk chunk) {
        chunk.next = first;
        first = chunk;
    }

    public void addLast(Chunk chunk) {
        Chunk last = first;
        if (last == null) {
            first = chunk;
            return;
        }
        while (last.next != null) {
            last = last.next;
        }
        last.next = chunk;
    }

    /** Releases the oldest chunk. */
    public void removeFirst() {
        Chunk removed = requireNonNull(first);
        first = removed.next;
        removed.next = null;
        removed.release();
    }

    public void clear() {
        while (first != null) {
            removeFirst();
        }
    }
}
