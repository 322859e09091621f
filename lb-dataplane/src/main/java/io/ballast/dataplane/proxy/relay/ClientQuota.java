package io.ballast.dataplane.proxy.relay;

import io.ballast.dataplane.flow.Address;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.model.Rate;
import io.ballast.dataplane.route.ClientCounts;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.EndReason;
import org.jspecify.annotations.Nullable;

/** Applies a service's lists and its limits for each client to one connection or UDP flow, and holds its place. */
final class ClientQuota {
    private final ClientCounts counts;
    private int ticket = ClientCounts.REFUSED;

    ClientQuota(ClientCounts counts) {
        this.counts = counts;
    }

    /** Returns why the client is refused, or null. */
    @Nullable
    EndReason admit(Service service, Admission admission, Address client, long nowNs) {
        if (!service.admits(client.high(), client.low())) {
            return EndReason.DENIED;
        }
        Rate rate = admission.maxRatePerClient().orElse(null);
        if (rate != null && !service.clientRates().tryAcquire(client.client(), rate, nowNs)) {
            return EndReason.CLIENT_RATE;
        }
        return count(service, admission, client, admission.maxConnectionsPerClient()) ? null : EndReason.CLIENT_LIMIT;
    }

    /** Counts a client that another process admitted. */
    void readmit(Service service, Admission admission, Address client) {
        count(service, admission, client, Admission.UNLIMITED);
    }

    private boolean count(Service service, Admission admission, Address client, int limit) {
        if (admission.maxConnectionsPerClient() == Admission.UNLIMITED) {
            return true;
        }
        ticket = counts.acquire(service.id(), client.client(), limit);
        return ticket != ClientCounts.REFUSED;
    }

    /** Does nothing if it holds no place. */
    void release() {
        if (ticket != ClientCounts.REFUSED) {
            counts.release(ticket);
            ticket = ClientCounts.REFUSED;
        }
    }
}
