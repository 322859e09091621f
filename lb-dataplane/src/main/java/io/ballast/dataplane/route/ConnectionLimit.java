package io.ballast.dataplane.route;

import io.ballast.core.load.Load;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;

/**
 * A cap on open connections that all workers share. Each freed place wakes the acceptor that has waited longest, so
 * a busy worker cannot keep the places to itself. A wake-up can be missed in a race, so waiters also retry on a timer.
 */
public final class ConnectionLimit {
    private final Load open = new Load();

    /** Bounded: an acceptor queues again only after it was woken. */
    private final Queue<Runnable> waiters = new ConcurrentLinkedQueue<>();

    public boolean tryEnter(int limit) {
        return open.tryAcquire(limit);
    }

    public void leave() {
        open.release();
        Runnable waiter = waiters.poll();
        if (waiter != null) {
            waiter.run();
        }
    }

    /** Runs {@code waiter} once, on whichever worker frees a place for it. */
    public void notifyOnLeave(Runnable waiter) {
        waiters.add(waiter);
    }

    public int open() {
        return open.active();
    }
}
