package io.ballast.dataplane.nftables;

import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;

/**
 * The service and snapshot that a {@link VirtualAddress} is bound to.
 *
 * @param open it takes new flows; a binding that does not is kept for the flows that it has
 */
record AddressBinding(Service service, Snapshot snapshot, boolean sourceNat, boolean open) {
    AddressBinding closed() {
        return new AddressBinding(service, snapshot, sourceNat, false);
    }
}
