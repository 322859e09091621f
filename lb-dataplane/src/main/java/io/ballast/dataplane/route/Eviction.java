package io.ballast.dataplane.route;

import java.time.Duration;

/** A request to reset a backend's open connections, spread evenly over a period. Any thread may use it. */
public final class Eviction {
    private final Backend backend;
    private final long overNs;

    private volatile boolean cancelled;

    public Eviction(Backend backend, Duration over) {
        this.backend = backend;
        this.overNs = over.toNanos();
    }

    public Backend backend() {
        return backend;
    }

    public long overNs() {
        return overNs;
    }

    /** Spares the connections that have not been reset yet. */
    public void cancel() {
        cancelled = true;
    }

    public boolean isCancelled() {
        return cancelled;
    }

    /**
     * How long after the start one of a thread's connections is due. The threads' schedules interleave, and the last
     * connection of the last thread ends the period.
     */
    public long delayNs(int thread, int threads, int connection, int connections) {
        return (long) (overNs * (connection + (thread + 1.0) / threads) / connections);
    }
}
