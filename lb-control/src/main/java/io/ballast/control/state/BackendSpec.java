package io.ballast.control.state;

import io.ballast.control.api.Health;
import io.ballast.control.config.BackendReference;
import io.ballast.control.config.BackendSettings;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Target;
import java.util.Objects;

/**
 * What is wanted of the backend at one address.
 *
 * @param entry the entry that it came from, which is a name if it was resolved from one
 */
public record BackendSpec(BackendReference entry, BackendSettings settings) {
    /** The backend as a snapshot has it, given its health. */
    public Target target(Backend backend, Health health) {
        return new Target(
                backend,
                settings.weight(),
                health == Health.UP && !settings.draining() && settings.weight() > 0,
                Objects.requireNonNullElse(settings.maxConnections(), Admission.UNLIMITED),
                health == Health.DOWN);
    }
}
