package io.ballast.dataplane.route;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;

/** An order to end a backend's open connections, which each worker carries out for its own. The kernel's forwarder counts
 * as one more worker. Any thread may use it. */
public final class Eviction {
    private final Backend backend;
    private final long overNs;
    private final int workers;
    private final AtomicInteger unfinished;
    private volatile boolean cancelled;

    public Eviction(Backend backend, Duration over, int workers) {
        this.backend = backend;
        this.overNs = over.toNanos();
        this.workers = workers;
        this.unfinished = new AtomicInteger(workers);
    }

    public Backend backend() {
        return backend;
    }

    public int lastWorker() {
        return workers - 1;
    }

    /** Spares the connections whose turn has not come. */
    public void cancel() {
        cancelled = true;
    }

    /** Whether it was cancelled, or every connection has had its turn. */
    public boolean isOver() {
        return cancelled || unfinished.get() == 0;
    }

    /** How long after the start a turn comes. The workers' turns interleave, and the last of all ends the period. */
    public long delayNs(int worker, int turn, int turns) {
        return (long) (overNs * (turn + (worker + 1.0) / workers) / turns);
    }

    public void onWorkerFinished() {
        unfinished.decrementAndGet();
    }
}
