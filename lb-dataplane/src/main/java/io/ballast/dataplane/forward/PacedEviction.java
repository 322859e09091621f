package io.ballast.dataplane.forward;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.route.Service;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;

/** The part in an {@link Eviction} of a forwarder in the kernel: it collects a backend's flows in one scan, and ends each when it is due. One thread owns it. */
public final class PacedEviction<F> {
    /** Ends one flow. */
    public interface Ender<F> {
        void end(F flow) throws IOException;
    }

    private final Eviction eviction;
    private final List<F> flows = new ArrayList<>();
    private long startNs;
    private int ended;
    private boolean over;

    public PacedEviction(Eviction eviction) {
        this.eviction = eviction;
    }

    /** Takes the flow if it is one of the backend's. */
    public void offer(Service service, Endpoint backend, Supplier<F> flow) {
        if (eviction.backend().belongsTo(service)
                && eviction.backend().endpoint().equals(backend)) {
            flows.add(flow.get());
        }
    }

    /** Call after the scan. */
    public PacedEviction<F> start() {
        startNs = System.nanoTime();
        return this;
    }

    /** Returns how long it is until the next is due. Call it only until it is over. */
    public long endDue(Ender<F> ender) throws IOException {
        for (; ended < flows.size() && !eviction.isCancelled(); ended++) {
            long waitNs = startNs + eviction.delayNs(0, 1, ended, flows.size()) - System.nanoTime();
            if (waitNs > 0) {
                return waitNs;
            }
            ender.end(flows.get(ended));
        }
        over = true;
        return Long.MAX_VALUE;
    }

    public boolean isOver() {
        return over;
    }
}
