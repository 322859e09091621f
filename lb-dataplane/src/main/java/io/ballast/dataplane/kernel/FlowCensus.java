package io.ballast.dataplane.kernel;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.Census;
import io.ballast.dataplane.stats.OpenConnection;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Counts the flows that match a question, and keeps the oldest of them. */
final class FlowCensus implements FlowWatcher.Visitor {
    private final @Nullable String serviceName;
    private final @Nullable Set<Endpoint> backends;
    private final int limit;
    private final long epochNs = TimeUnit.MILLISECONDS.toNanos(System.currentTimeMillis());
    private final Queue<OpenConnection> youngestFirst =
            new PriorityQueue<>(Comparator.comparingLong(OpenConnection::ageNs));
    private int total;

    FlowCensus(@Nullable String serviceName, @Nullable Set<Endpoint> backends, int limit) {
        this.serviceName = serviceName;
        this.backends = backends;
        this.limit = limit;
    }

    @Override
    public void visit(Service service, Conntrack.Flow flow) {
        if ((serviceName == null || serviceName.equals(service.name()))
                && (backends == null || backends.contains(flow.backend()))) {
            youngestFirst.add(flow.describe(service.name(), epochNs));
            if (++total > limit) {
                youngestFirst.remove();
            }
        }
    }

    Census result() {
        return Census.EMPTY.plus(new Census(total, List.copyOf(youngestFirst)), limit);
    }
}
