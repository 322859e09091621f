package io.ballast.dataplane.flow;

import io.ballast.core.flow.FlowHash;
import io.ballast.core.table.KeyHash;
import io.ballast.dataplane.model.HashKey;

/** The two ends of a client's connection. Mutable, so that a worker can reuse it. */
public final class Flow {
    private final Address source = new Address();
    private final Address destination = new Address();

    public Address source() {
        return source;
    }

    public Address destination() {
        return destination;
    }

    public void set(Flow other) {
        source.set(other.source.high(), other.source.low(), other.source.port());
        destination.set(other.destination.high(), other.destination.low(), other.destination.port());
    }

    public long hash(HashKey key) {
        return switch (key) {
            case SOURCE_IP -> FlowHash.sourceIp(source.high(), source.low());
            case NGINX_SOURCE_IP -> KeyHash.nginx(source.high(), source.low());
            case FIVE_TUPLE, NONE ->
                FlowHash.fiveTuple(
                        FlowHash.TCP,
                        source.high(),
                        source.low(),
                        source.port(),
                        destination.high(),
                        destination.low(),
                        destination.port());
        };
    }
}
