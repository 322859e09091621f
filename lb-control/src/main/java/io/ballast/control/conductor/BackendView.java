package io.ballast.control.conductor;

import io.ballast.control.api.BackendState;
import io.ballast.control.api.Health;
import io.ballast.control.api.HealthChange;
import io.ballast.control.config.BackendReference;
import io.ballast.control.state.BackendSpec;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Backend;
import org.jspecify.annotations.Nullable;

/**
 * A backend in a {@link View}.
 *
 * @param backend has the live counts
 * @param healthReason why it is down, or null if it is not
 * @param healthChange the last change of its health, or null if there has been none
 */
public record BackendView(
        Backend backend,
        BackendSpec spec,
        BackendState state,
        Health health,
        @Nullable String healthReason,
        @Nullable HealthChange healthChange) {

    /** Its name in the file, or null if it has none. */
    public @Nullable String name() {
        return spec.name().orElse(null);
    }

    /** Whether a command that names this address, or this entry, means this backend. */
    public boolean isNamedBy(BackendReference reference) {
        Endpoint literal = reference.literal();
        return literal == null
                ? spec.entry().equals(reference)
                : backend.endpoint().equals(literal);
    }
}
