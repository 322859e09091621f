package io.ballast.control.conductor;

import io.ballast.control.api.Health;
import io.ballast.control.config.BackendConfig;
import io.ballast.control.config.HostPort;
import io.ballast.dataplane.policy.Admission;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Target;
import java.util.OptionalInt;

/**
 * What is wanted of the backend at one address.
 *
 * @param written the entry that it came from, which is a name if it was resolved from one
 */
public record BackendSpec(HostPort written, int weight, boolean backup, OptionalInt maxConnections, boolean draining) {
    public static BackendSpec of(BackendConfig entry) {
        return new BackendSpec(
                entry.address().hostPort(), entry.weight(), entry.backup(), entry.maxConnections(), false);
    }

    static BackendSpec plain(HostPort written) {
        return new BackendSpec(written, BackendConfig.DEFAULT_WEIGHT, false, OptionalInt.empty(), false);
    }

    Target target(Backend backend, Health health) {
        return new Target(
                backend,
                weight,
                health == Health.UP && !draining && weight > 0,
                maxConnections.orElse(Admission.UNLIMITED),
                health == Health.DOWN);
    }

    BackendSpec withWeight(int newWeight) {
        return new BackendSpec(written, newWeight, backup, maxConnections, draining);
    }

    BackendSpec withDraining(boolean nowDraining) {
        return new BackendSpec(written, weight, backup, maxConnections, nowDraining);
    }
}
