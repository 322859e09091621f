package io.ballast.dataplane.relay;

import io.ballast.dataplane.route.Gate;
import java.util.function.IntSupplier;

/** The connections that the whole process may hold, shared by all workers and services. The limit may change. */
public record Capacity(Gate gate, IntSupplier limit) {
    public int maxConnections() {
        return limit.getAsInt();
    }
}
