package io.ballast.dataplane.nftables;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.forward.VirtualService;
import io.ballast.dataplane.model.Protocol;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/** One address to which clients send. It is never a wildcard, and need not be this machine's own. */
record VirtualAddress(Protocol protocol, Endpoint endpoint) {
    /** A service's addresses, with each wildcard replaced by those of {@code local} that it stands for. */
    static List<VirtualAddress> of(VirtualService service, Set<IpAddress> local) {
        return service.addresses().stream()
                .flatMap(each -> each.address().toInetAddress().isAnyLocalAddress()
                        ? local.stream()
                                .filter(own -> Family.of(own).reaches(each.address()))
                                .map(own -> new Endpoint(own, each.port()))
                        : Stream.of(each))
                .map(endpoint -> new VirtualAddress(service.forwarding().protocol(), endpoint))
                .toList();
    }

    Family family() {
        return Family.of(endpoint.address());
    }
}
