package io.ballast.dataplane.kernel;

import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;

/**
 * A service's hold on a {@link VirtualAddress}.
 *
 * @param open it takes new flows; a claim that does not is kept for the flows that it has
 */
record Claim(Service service, Snapshot snapshot, boolean sourceNat, boolean open) {
    Claim closed() {
        return new Claim(service, snapshot, sourceNat, false);
    }
}
