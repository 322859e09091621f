package io.ballast.dataplane.kernel;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Where a service takes flows in the kernel.
 *
 * @param addresses {@code 0.0.0.0} stands for this machine's IPv4 addresses, and {@code ::} for those of both families;
 *     neither takes in loopback or link-local ones
 * @param sourceNat backends see this machine's address, and so need no route back through it
 */
public record Listening(Protocol protocol, List<Endpoint> addresses, boolean sourceNat) {
    /** Whether any of its clients could be sent to a backend of that family. */
    public boolean has(Family family) {
        return addresses.stream().map(Endpoint::address).anyMatch(address -> covers(address, family));
    }

    /** Why no client could reach a backend, with the mend; empty if one could. It asks nothing of the machine. */
    public Optional<String> objection(Endpoint backend) {
        Family family = Family.of(backend.address());
        if (!has(family)) {
            return Optional.of(
                    backend + " is " + family + ", and the kernel forwards only within a family; listen on an " + family
                            + " address too, or choose forwarding: proxy");
        }
        boolean loopback = Host.isLoopback(backend.address());
        return addresses.stream()
                .filter(each -> covers(each.address(), family) && Host.isLoopback(each.address()) != loopback)
                .findFirst()
                .map(listener -> "the kernel does not forward between loopback and other addresses, as from " + listener
                        + " to " + backend + "; put both on loopback or neither, or choose forwarding: proxy");
    }

    List<VirtualAddress> expand(Set<IpAddress> local) {
        return addresses.stream()
                .flatMap(each -> each.address().toInetAddress().isAnyLocalAddress()
                        ? local.stream()
                                .filter(own -> covers(each.address(), Family.of(own)))
                                .map(own -> new Endpoint(own, each.port()))
                        : Stream.of(each))
                .map(endpoint -> new VirtualAddress(protocol, endpoint))
                .toList();
    }

    private static boolean covers(IpAddress listener, Family family) {
        return Family.of(listener) == family || listener.equals(new IpAddress(0, 0));
    }
}
