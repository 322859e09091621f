package io.ballast.dataplane.nftables;

import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.forward.VirtualService;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/** Which service has which address. Any thread may use it. */
final class AddressBindings {
    private final Map<VirtualAddress, AddressBinding> bindings = new HashMap<>();
    private Map<Service, VirtualService> wanted = Map.of();
    private boolean stopping;

    synchronized void want(Map<Service, VirtualService> services) {
        wanted = Map.copyOf(services);
    }

    /** Closes every binding for good. */
    synchronized void stop() {
        stopping = true;
    }

    synchronized boolean isStopping() {
        return stopping;
    }

    /** Updates the bindings from the wanted services and the machine's addresses, and returns them. */
    synchronized Map<VirtualAddress, AddressBinding> resolve(Set<IpAddress> local) {
        bindings.replaceAll((address, binding) -> binding.closed());
        wanted.forEach((service, virtual) -> {
            // A reload that hands a service to the proxy publishes its table before it gives up the binding.
            Snapshot snapshot = service.snapshot();
            AddressBinding binding = new AddressBinding(
                    service,
                    snapshot,
                    virtual.forwarding().sourceNat(),
                    !stopping && snapshot.pools().stream().allMatch(SlotMap::canHold));
            VirtualAddress.of(virtual, local).forEach(address -> bindings.put(address, binding));
        });
        return Map.copyOf(bindings);
    }

    /** Removes a closed binding once a scan has found it without flows, unless it has changed since. */
    synchronized void forget(VirtualAddress address, AddressBinding closed) {
        bindings.remove(address, closed);
    }
}
