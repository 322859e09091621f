package io.ballast.dataplane.relay;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.stats.Census;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A question about open connections. A worker answers it in one pass, with memory for {@code limit} of them.
 *
 * @param service a name, or null for every service
 * @param backends null for any backend, or none
 */
public record CensusTaker(
        @Nullable String service, @Nullable Set<Endpoint> backends, int limit) {
    private static final Comparator<Connection> OLDEST_FIRST = Comparator.comparingLong(Connection::acceptedNs);

    Census take(List<Connection> connections, long nowNs) {
        PriorityQueue<Connection> oldest = new PriorityQueue<>(OLDEST_FIRST.reversed());
        int total = 0;
        for (Connection connection : connections) {
            if (connection.isOpen() && matches(connection)) {
                total++;
                oldest.add(connection);
                if (oldest.size() > limit) {
                    oldest.remove();
                }
            }
        }
        return new Census(
                total,
                oldest.stream()
                        .sorted(OLDEST_FIRST)
                        .map(connection -> connection.describe(nowNs))
                        .toList());
    }

    private boolean matches(Connection connection) {
        Backend backend = connection.backend();
        return (service == null || service.equals(connection.service().name()))
                && (backends == null || (backend != null && backends.contains(backend.endpoint())));
    }
}
