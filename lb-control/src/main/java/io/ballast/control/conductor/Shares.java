package io.ballast.control.conductor;

import io.ballast.control.state.DesiredService;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Pool;
import io.ballast.dataplane.route.Snapshot;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Each backend's fraction of a service's new flows, or in the kernel, of those of its address family. The first reader to ask pays for walking the table. */
public final class Shares {
    private final List<Snapshot> views;
    private @Nullable Map<Backend, Double> computed;

    /** No backend serves in more than one of the {@linkplain DesiredService#views views}. */
    Shares(List<Snapshot> views) {
        this.views = views;
    }

    /** Keeps what has been computed, if nothing differs. */
    Shares update(List<Snapshot> latest) {
        return latest.equals(views) ? this : new Shares(latest);
    }

    public synchronized double of(Backend backend) {
        if (computed == null) {
            computed = new HashMap<>();
            for (Snapshot view : views) {
                Pool pool = view.inUse();
                double[] shares = pool.shares();
                for (int member = 0; member < pool.size(); member++) {
                    computed.merge(pool.target(member).backend(), shares[member], Double::sum);
                }
            }
        }
        return computed.getOrDefault(backend, 0.0);
    }
}
