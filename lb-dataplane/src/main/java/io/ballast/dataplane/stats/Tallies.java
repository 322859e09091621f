package io.ballast.dataplane.stats;

import io.ballast.core.flow.Endpoint;
import java.util.Map;

/** A service's tallies, as of the last look at the kernel. Immutable. */
public record Tallies(Tally total, Map<Endpoint, Tally> backends) {
    public static final Tallies NONE = new Tallies(Tally.ZERO, Map.of());

    public Tally of(Endpoint backend) {
        return backends.getOrDefault(backend, Tally.ZERO);
    }
}
