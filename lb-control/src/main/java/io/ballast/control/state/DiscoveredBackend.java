package io.ballast.control.state;

import io.ballast.control.config.BackendSettings;
import io.ballast.core.flow.Endpoint;
import java.util.OptionalInt;

/**
 * One address that a source has found for an entry, and what the source says of it.
 *
 * @param weight empty to take the entry's
 * @param priority added to the entry's
 * @param ready false if it should keep its connections and get no new ones
 */
public record DiscoveredBackend(Endpoint endpoint, OptionalInt weight, int priority, boolean ready) {
    /** A backend of which only the address is known. */
    public static DiscoveredBackend at(Endpoint endpoint) {
        return new DiscoveredBackend(endpoint, OptionalInt.empty(), 0, true);
    }

    BackendSettings applyTo(BackendSettings entry) {
        return new BackendSettings(
                weight.orElse(entry.weight()),
                Math.min(BackendSettings.MAX_PRIORITY, entry.priority() + priority),
                entry.maxConnections(),
                entry.draining() || !ready);
    }
}
