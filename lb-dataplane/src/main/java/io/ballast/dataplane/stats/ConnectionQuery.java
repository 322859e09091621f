package io.ballast.dataplane.stats;

import io.ballast.core.flow.Endpoint;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Selects open connections. All that match are counted, and the oldest {@code limit} are listed.
 *
 * @param service a name, or null for every service
 * @param backends null for any backend, or none
 */
public record ConnectionQuery(
        @Nullable String service, @Nullable Set<Endpoint> backends, int limit) {
    public boolean matches(String serviceName, @Nullable Endpoint backend) {
        return (service == null || service.equals(serviceName))
                && (backends == null || (backend != null && backends.contains(backend)));
    }
}
