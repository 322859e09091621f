package io.ballast.dataplane.proxy.relay;

import io.ballast.dataplane.route.Eviction;
import java.util.List;

/** One worker's part of an {@link Eviction}. Only its timer keeps it alive. */
final class Evictor {
    private final Relay relay;
    private final int worker;
    private final int workers;
    private final Eviction eviction;
    private final List<Connection> toReset;
    private final long startNs;
    private final TimerWheel.Timer timer = new TimerWheel.Timer(this::advance);
    private int next;

    Evictor(Relay relay, int worker, int workers, Eviction eviction, List<Connection> toReset) {
        this.relay = relay;
        this.worker = worker;
        this.workers = workers;
        this.eviction = eviction;
        this.toReset = toReset;
        this.startNs = relay.nowNs();
    }

    /** Runs at every tick rather than when the next is due, so that a cancelled eviction frees its list at once. */
    void advance() {
        long nowNs = relay.nowNs();
        for (; next < toReset.size() && !eviction.isCancelled(); next++) {
            if (eviction.delayNs(worker, workers, next, toReset.size()) > nowNs - startNs) {
                relay.timers().set(timer, nowNs);
                return;
            }
            Connection connection = toReset.get(next);
            // The object may serve another client by now.
            if (connection.backend() == eviction.backend() && connection.acceptedNs() <= startNs) {
                connection.evict();
            }
        }
    }
}
