package io.ballast.control.config;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.table.Member;
import io.ballast.dataplane.kernel.Listening;
import io.ballast.dataplane.kernel.Protocol;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The checks that look at more than one value. */
final class Conflicts {
    private static final int ADVISED_SLOTS_PER_BACKEND = 100;

    private Conflicts() {}

    static void check(Config config, Report report) {
        for (Protocol protocol : Protocol.values()) {
            checkListeners(config, protocol, report.about("listen"));
        }
        for (ServiceConfig service : config.services()) {
            checkBackends(service, report.about("backends"));
            checkTableSize(service, report);
            service.inKernel().ifPresent(listening -> checkKernel(service, listening, report));
            checkPool(service, false, report.about("backends"));
            checkPool(service, true, report.about("backends"));
        }
    }

    private record Claim(LocatedAddress address, String owner) {}

    private static void checkListeners(Config config, Protocol protocol, Report report) {
        List<Claim> claims = new ArrayList<>();
        config.metrics()
                .filter(address -> protocol == Protocol.TCP)
                .ifPresent(address -> claims.add(new Claim(address, "the metrics port")));
        for (ServiceConfig service : config.services()) {
            if (service.forwarding().protocol() == protocol) {
                service.listen().forEach(address -> claims.add(new Claim(address, "service '" + service.name() + "'")));
            }
        }
        Map<Integer, List<Claim>> grantedByPort = new HashMap<>();
        for (Claim claim : claims) {
            HostPort wanted = claim.address().hostPort();
            List<Claim> granted = grantedByPort.computeIfAbsent(wanted.port(), port -> new ArrayList<>());
            granted.stream()
                    .filter(other -> other.address().hostPort().overlaps(wanted))
                    .findFirst()
                    .ifPresentOrElse(other -> refuseOverlap(claim, other, report), () -> granted.add(claim));
        }
    }

    private static void refuseOverlap(Claim claim, Claim earlier, Report report) {
        report.refuse(
                claim.address().origin(),
                claim.address() + " overlaps " + earlier.address() + " of " + earlier.owner() + " ("
                        + earlier.address().origin() + "); "
                        + (claim.owner().equals(earlier.owner()) ? "keep one" : "give one of them another port"));
    }

    private static void checkBackends(ServiceConfig service, Report report) {
        Map<HostPort, LocatedAddress> listeners = new HashMap<>();
        service.listen().forEach(address -> listeners.put(address.hostPort().comparable(), address));
        Map<HostPort, LocatedAddress> seen = new HashMap<>();
        for (BackendConfig backend : service.backends()) {
            LocatedAddress address = backend.address();
            HostPort target = address.hostPort().comparable();
            LocatedAddress earlier = seen.putIfAbsent(target, address);
            if (earlier != null) {
                report.refuse(
                        address.origin(),
                        address + " is a duplicate of " + earlier + " (" + earlier.origin()
                                + "); list it once, with a weight if it should get more");
            } else if (target.listenersThatAnswer().stream().anyMatch(listeners::containsKey)) {
                report.refuse(
                        address.origin(),
                        address + " is where this service listens, so each connection would loop;"
                                + " name the port of the server behind it");
            }
        }
    }

    private static void checkKernel(ServiceConfig service, Listening listening, Report report) {
        for (LocatedAddress address : service.listen()) {
            if (address.hostPort().literal() == null) {
                report.about("listen")
                        .refuse(address.origin(), "the kernel takes no names; write " + address + " as an IP address");
            }
        }
        boolean listenersAreKnown = !service.listen().isEmpty()
                && listening.addresses().size() == service.listen().size();
        for (BackendConfig backend : service.backends()) {
            Origin origin = backend.address().origin();
            Endpoint endpoint = backend.address().hostPort().literal();
            if (backend.maxConnections().isPresent()) {
                report.refuse(
                        origin, "'max-connections' has no effect with forwarding kernel; remove it, or choose proxy");
            }
            if (endpoint != null && listenersAreKnown) {
                listening
                        .objection(endpoint)
                        .ifPresent(objection -> report.about("backends").refuse(origin, objection));
            }
        }
    }

    /** Backups have a table of their own. The line named is the heaviest backend's, where a mend is likeliest. */
    private static void checkPool(ServiceConfig service, boolean backup, Report report) {
        List<BackendConfig> pool = service.backends().stream()
                .filter(each -> each.backup() == backup)
                .toList();
        List<Member> members = pool.stream()
                .map(each -> new Member(each.address().toString(), each.weight()))
                .toList();
        service.balancing().objection(members).ifPresent(objection -> {
            BackendConfig heaviest = Collections.max(pool, Comparator.comparingInt(BackendConfig::weight));
            report.refuse(heaviest.address().origin(), objection);
        });
    }

    private static void checkTableSize(ServiceConfig service, Report report) {
        int backends = service.backends().size();
        int slots = service.balancing().tableSize();
        if (!service.balancing().algorithm().hasSlots() || slots >= backends * ADVISED_SLOTS_PER_BACKEND) {
            return;
        }
        String mend = Scalars.tableSizeFrom(backends * ADVISED_SLOTS_PER_BACKEND)
                .map(size -> "set table-size to " + size + " or a larger prime")
                .orElse("choose multi-probe");
        report.warn(
                service.backends().get(0).address().origin(),
                "service '" + service.name() + "' has " + slots + " slots for " + backends + " backends, and below "
                        + ADVISED_SLOTS_PER_BACKEND + " each their shares are uneven; " + mend);
    }
}
