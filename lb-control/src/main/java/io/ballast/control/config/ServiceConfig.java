package io.ballast.control.config;

import io.ballast.control.config.schema.Origin;
import io.ballast.dataplane.forward.Forwarding;
import io.ballast.dataplane.forward.ForwardingMode.Feature;
import io.ballast.dataplane.forward.VirtualService;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.model.Protocol;
import java.util.List;
import java.util.Objects;

/**
 * One set of listeners and the backends behind them.
 *
 * @param name letters, digits, '.', '_' and '-', so that it needs no quoting in a URL path or a shell
 * @param listenRanges the key {@code listen}; never empty
 */
public record ServiceConfig(
        String name,
        List<Located<ListenRange>> listenRanges,
        Forwarding forwarding,
        Balancing balancing,
        List<BackendConfig> backends,
        HealthConfig health,
        Policy policy,
        Failover failover,
        ConnectionSetupConfig setup) {

    /** Each address that it listens on, with the origin of its range. */
    public List<Located<HostPort>> listen() {
        return listenRanges.stream()
                .flatMap(range -> range.value().addresses().map(each -> new Located<>(each, range.origin())))
                .toList();
    }

    public boolean listensOn(int port) {
        return listenRanges.stream().anyMatch(each -> each.value().hasPort(port));
    }

    public boolean relaysUdp() {
        return forwarding.protocol() == Protocol.UDP && forwarding.mode().has(Feature.SOCKETS);
    }

    /** Whether its UDP flows end only when they are idle, even if each has just one query. */
    public boolean keepsIdleFlows() {
        return relaysUdp()
                && policy.udp().responses().isEmpty()
                && !policy.udp().stateless();
    }

    public boolean hasPortRange() {
        return listenRanges.stream().anyMatch(each -> each.value().size() > 1);
    }

    /** Where a fault of the list of backends as a whole is reported. */
    public Origin backendsOrigin() {
        return backends.isEmpty()
                ? listenRanges.get(0).origin()
                : backends.get(0).address().origin();
    }

    /** Where a message about the whole service points. */
    public Origin origin() {
        return listenRanges.get(0).origin();
    }

    /**
     * With the listeners that are written as addresses, and the first of each range. Where the kernel forwards, that is
     * all of them.
     */
    public VirtualService asWritten() {
        return new VirtualService(
                name,
                forwarding,
                listenRanges.stream()
                        .map(each -> each.value().first().endpoint())
                        .filter(Objects::nonNull)
                        .toList(),
                setup.names());
    }
}
