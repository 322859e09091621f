package io.ballast.control.state;

import io.ballast.control.api.Health;
import io.ballast.control.config.BackendReference;
import io.ballast.control.config.BackendSettings;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Target;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalInt;

/**
 * What is wanted of the backend at one address.
 *
 * @param entry the entry that it came from, which is a host name if it was resolved from one
 * @param name the entry's {@code name} in the file
 * @param healthPort the entry's {@code health-port} in the file
 */
public record BackendSpec(
        BackendReference entry, BackendSettings settings, Optional<String> name, OptionalInt healthPort) {
    /** For an entry that the file does not have. */
    public BackendSpec(BackendReference entry, BackendSettings settings) {
        this(entry, settings, Optional.empty(), OptionalInt.empty());
    }

    /** The backend as a snapshot has it, given its health. */
    public Target target(Backend backend, Health health) {
        return new Target(
                backend,
                settings.weight(),
                health == Health.UP && !settings.draining() && settings.weight() > 0,
                Objects.requireNonNullElse(settings.maxConnections(), Admission.UNLIMITED),
                health == Health.DOWN,
                Target.FULL_RAMP);
    }
}
