package io.ballast.dataplane.proxy.relay;

import io.ballast.dataplane.route.ConnectionLimit;
import java.util.function.IntSupplier;

/** The limit on the connections of the whole process, shared by all workers and services. Its maximum may change. */
public record ProcessLimit(ConnectionLimit connections, IntSupplier maximum) {
    public int maxConnections() {
        return maximum.getAsInt();
    }
}
