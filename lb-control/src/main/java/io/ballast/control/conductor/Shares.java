package io.ballast.control.conductor;

import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Pool;
import io.ballast.dataplane.route.Snapshot;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Each backend's fraction of new flows under one snapshot. The first reader to ask pays for walking the table. */
public final class Shares {
    private final Snapshot snapshot;
    private @Nullable Map<Backend, Double> computed;

    Shares(Snapshot snapshot) {
        this.snapshot = snapshot;
    }

    public synchronized double of(Backend backend) {
        if (computed == null) {
            computed = new HashMap<>();
            Pool pool = snapshot.inUse();
            double[] shares = pool.shares();
            for (int member = 0; member < pool.size(); member++) {
                computed.put(pool.target(member).backend(), shares[member]);
            }
        }
        return computed.getOrDefault(backend, 0.0);
    }
}
