package io.ballast.control.conductor;

import io.ballast.control.api.BackendState;
import io.ballast.control.api.Health;
import io.ballast.control.api.HealthChange;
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
        @Nullable HealthChange healthChange) {}
