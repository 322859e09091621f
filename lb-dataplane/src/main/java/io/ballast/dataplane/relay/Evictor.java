package io.ballast.dataplane.relay;

import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.stats.EndReason;
import java.util.List;

/** One worker's part of an {@link Eviction}. Only its timer keeps it alive. */
final class Evictor {
    private final Relay relay;
    private final int worker;
    private final Eviction eviction;
    private final List<Connection> victims;
    private final long startNs;
    private final TimerWheel.Timer timer = new TimerWheel.Timer(this::advance);
    private int turn;

    Evictor(Relay relay, int worker, Eviction eviction, List<Connection> victims) {
        this.relay = relay;
        this.worker = worker;
        this.eviction = eviction;
        this.victims = victims;
        this.startNs = relay.nowNs();
    }

    /** Runs at every tick rather than at each turn, so that a cancelled eviction lets go of its list at once. */
    void advance() {
        long nowNs = relay.nowNs();
        for (; turn < victims.size() && !eviction.isOver(); turn++) {
            if (eviction.delayNs(worker, turn, victims.size()) > nowNs - startNs) {
                relay.timers().set(timer, nowNs);
                return;
            }
            Connection victim = victims.get(turn);
            // The object may serve another client by now.
            if (victim.backend() == eviction.backend() && victim.acceptedNs() <= startNs) {
                victim.abort(EndReason.EVICTED);
            }
        }
        eviction.onWorkerFinished();
    }
}
