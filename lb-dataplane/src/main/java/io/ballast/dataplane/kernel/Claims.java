package io.ballast.dataplane.kernel;

import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/** Which service has which address. Any thread may use it. */
final class Claims {
    private final Map<VirtualAddress, Claim> claims = new HashMap<>();
    private Map<Service, Listening> wanted = Map.of();
    private boolean stopping;

    synchronized void want(Map<Service, Listening> services) {
        wanted = Map.copyOf(services);
    }

    /** Closes every claim for good. */
    synchronized void stop() {
        stopping = true;
    }

    synchronized boolean isStopping() {
        return stopping;
    }

    /** The claims as they should stand on a machine with these addresses. */
    synchronized Map<VirtualAddress, Claim> settle(Set<IpAddress> local) {
        claims.replaceAll((address, claim) -> claim.closed());
        wanted.forEach((service, listening) -> {
            // A reload that hands a service to the proxy publishes its table before it gives up the claim.
            Snapshot snapshot = service.snapshot();
            Claim claim = new Claim(
                    service,
                    snapshot,
                    listening.sourceNat(),
                    !stopping && SlotMap.canHold(snapshot.primary()) && SlotMap.canHold(snapshot.backup()));
            listening.expand(local).forEach(address -> claims.put(address, claim));
        });
        return Map.copyOf(claims);
    }

    /** For a claim that had no flows after the kernel had it closed. */
    synchronized void forget(VirtualAddress address, Claim closed) {
        claims.remove(address, closed);
    }
}
