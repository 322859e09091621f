package io.ballast.dataplane.nftables;

import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.route.Service;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** The kernel's part in an {@link Eviction}: it collects a backend's flows in one scan, and drops each when it is due. */
final class FlowEvictor implements ConntrackMonitor.Visitor {
    private final Eviction eviction;
    private final Consumer<FlowEvictor> onCollected;
    private final List<Conntrack.Handle> flows = new ArrayList<>();
    private long startNs;
    private int dropped;
    private boolean over;

    FlowEvictor(Eviction eviction, Consumer<FlowEvictor> onCollected) {
        this.eviction = eviction;
        this.onCollected = onCollected;
    }

    @Override
    public void visit(Service service, Conntrack.Entry flow) {
        if (eviction.backend().belongsTo(service)
                && eviction.backend().endpoint().equals(flow.backend())) {
            flows.add(flow.handle());
        }
    }

    @Override
    public void onScanned() {
        startNs = System.nanoTime();
        onCollected.accept(this);
    }

    /** Returns how long it is until the next is due. Call it only until it is over. */
    long dropDue(Conntrack conntrack) throws IOException {
        for (; dropped < flows.size() && !eviction.isCancelled(); dropped++) {
            long waitNs = startNs + eviction.delayNs(0, 1, dropped, flows.size()) - System.nanoTime();
            if (waitNs > 0) {
                return waitNs;
            }
            conntrack.drop(flows.get(dropped));
        }
        over = true;
        return Long.MAX_VALUE;
    }

    boolean isOver() {
        return over;
    }
}
