package io.ballast.core.table;

import java.util.concurrent.atomic.AtomicReference;

/**
 * Hands immutable values, such as tables, from one writer to any number of readers. Neither side ever waits.
 *
 * <p>A reader may keep a value for as long as it likes. So the writer never changes or recycles one that it has
 * published: it builds the next afresh, and the garbage collector frees the old.
 *
 * @param <T> holds all that must change together, such as a table and the backends that it names
 */
public final class Publication<T> {
    private final AtomicReference<T> current;

    public Publication(T first) {
        current = new AtomicReference<>(first);
    }

    /** Swaps in a value with one release store. Only the writer's thread calls this. */
    public void publish(T next) {
        current.setRelease(next);
    }

    /** Returns the latest value, with all that was written before it was published. Read it once per decision. */
    public T current() {
        return current.getAcquire();
    }
}
