package io.ballast.dataplane.nftables;

import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.ConnectionListing;
import io.ballast.dataplane.stats.ConnectionQuery;
import io.ballast.dataplane.stats.OpenConnection;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.concurrent.TimeUnit;

/** Counts the flows that match a query, and keeps the oldest of them. */
final class FlowCollector implements ConntrackMonitor.Visitor {
    private final ConnectionQuery query;
    private final long epochNs = TimeUnit.MILLISECONDS.toNanos(System.currentTimeMillis());
    private final Queue<OpenConnection> youngestFirst =
            new PriorityQueue<>(Comparator.comparingLong(OpenConnection::ageNs));
    private int total;

    FlowCollector(ConnectionQuery query) {
        this.query = query;
    }

    @Override
    public void visit(Service service, Conntrack.Entry flow) {
        if (query.matches(service.name(), flow.backend())) {
            youngestFirst.add(flow.describe(service.name(), epochNs));
            if (++total > query.limit()) {
                youngestFirst.remove();
            }
        }
    }

    ConnectionListing result() {
        return ConnectionListing.EMPTY.plus(new ConnectionListing(total, List.copyOf(youngestFirst)), query.limit());
    }
}
