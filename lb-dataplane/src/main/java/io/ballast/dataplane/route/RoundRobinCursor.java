package io.ballast.dataplane.route;

import java.util.concurrent.atomic.AtomicLong;

/**
 * A service's places in its {@link WeightedRoundRobin}, shared by all workers. They outlive snapshots, so that frequent changes do
 * not favour the start of the list.
 */
final class RoundRobinCursor {
    private final AtomicLong first = new AtomicLong();
    private final AtomicLong detours = new AtomicLong();

    /** For a connection's first choice. */
    long nextFirst() {
        return first.getAndIncrement();
    }

    /** For every other choice. These count apart, so that a retry takes nobody's turn away. */
    long nextDetour() {
        return detours.getAndIncrement();
    }

    RoundRobinCursor copy() {
        RoundRobinCursor copy = new RoundRobinCursor();
        copy.first.set(first.get());
        copy.detours.set(detours.get());
        return copy;
    }
}
