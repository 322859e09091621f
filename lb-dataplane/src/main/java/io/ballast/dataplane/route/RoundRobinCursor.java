package io.ballast.dataplane.route;

import java.util.concurrent.atomic.AtomicLong;

/**
 * A service's positions in its {@link WeightedRoundRobin}, shared by all workers. They outlive snapshots, so that
 * frequent changes do not favour the start of the list.
 */
final class RoundRobinCursor {
    private final AtomicLong first = new AtomicLong();
    private final AtomicLong fallbacks = new AtomicLong();

    /** For a connection's first choice. */
    long nextFirst() {
        return first.getAndIncrement();
    }

    /** For every other choice. These count apart, so that a retry does not advance the first choices. */
    long nextFallback() {
        return fallbacks.getAndIncrement();
    }

    RoundRobinCursor copy() {
        RoundRobinCursor copy = new RoundRobinCursor();
        copy.first.set(first.get());
        copy.fallbacks.set(fallbacks.get());
        return copy;
    }
}
