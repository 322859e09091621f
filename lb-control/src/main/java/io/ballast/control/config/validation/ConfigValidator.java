package io.ballast.control.config.validation;

import io.ballast.control.config.AddressRules;
import io.ballast.control.config.BackendConfig;
import io.ballast.control.config.BackendReference;
import io.ballast.control.config.Balancing;
import io.ballast.control.config.Config;
import io.ballast.control.config.ForwardingModes;
import io.ballast.control.config.HealthType;
import io.ballast.control.config.HostPort;
import io.ballast.control.config.ListenRange;
import io.ballast.control.config.Located;
import io.ballast.control.config.ServiceConfig;
import io.ballast.control.config.schema.Origin;
import io.ballast.control.config.schema.Report;
import io.ballast.core.flow.Endpoint;
import io.ballast.core.table.Member;
import io.ballast.dataplane.address.BackendAddress;
import io.ballast.dataplane.forward.ForwardingMode.Feature;
import io.ballast.dataplane.forward.Obstacle;
import io.ballast.dataplane.forward.VirtualService;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.model.TransportKind;
import java.time.Instant;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;

/** Applies the rules that involve more than one value. */
public final class ConfigValidator {
    private static final int ADVISED_SLOTS_PER_BACKEND = 100;

    private ConfigValidator() {}

    public static void validate(Config config, Report report) {
        for (Protocol protocol : Protocol.values()) {
            ListenerValidator.validate(config, protocol, report);
        }
        for (ServiceConfig service : config.services()) {
            validateBackends(service, report.about("backends"));
            validateNames(service, report);
            validateClientSource(service, report);
            TlsValidator.validate(service, Instant.now(), report);
            validateTableSize(service, report);
            if (!service.forwarding().mode().has(Feature.SOCKETS)) {
                validateKernel(service, report);
            }
            if (service.forwarding().mode().equals(ForwardingModes.DIRECT)
                    && config.direct().isEmpty()
                    && !service.listenRanges().isEmpty()) {
                report.refuse(
                        service.origin(),
                        "service '" + service.name()
                                + "' is forwarded directly, which needs the interfaces that its packets arrive on; add 'direct: {interfaces: [eth0]}' at the top");
            }
            if (service.policy().offload()
                    && config.transport().equals(Optional.of(TransportKind.NIO))
                    && !service.listenRanges().isEmpty()) {
                report.refuse(
                        service.origin(),
                        "service '" + service.name()
                                + "' has 'offload', which needs the io_uring or epoll transport; remove 'transport: nio'");
            }
            service.backends().stream()
                    .collect(Collectors.groupingBy(each -> each.settings().priority()))
                    .values()
                    .forEach(pool -> validatePool(service, pool, report.about("backends")));
        }
    }

    private static void validateBackends(ServiceConfig service, Report report) {
        Map<BackendReference, Located<BackendReference>> seen = new HashMap<>();
        for (BackendConfig backend : service.backends()) {
            Located<BackendReference> address = backend.address();
            BackendReference target = address.value() instanceof HostPort host ? host.comparable() : address.value();
            Located<BackendReference> earlier = seen.putIfAbsent(target, address);
            if (earlier != null) {
                report.refuse(
                        address.origin(),
                        report.quote(address) + " is a duplicate of " + report.quote(earlier),
                        " (" + earlier.origin() + ")",
                        "; list it once, with a weight if it should get more");
            } else if (target instanceof HostPort host
                    && service.listenRanges().stream()
                            .anyMatch(each -> each.value().answers(host))) {
                report.refuse(
                        address.origin(),
                        address + " is where this service listens, so each connection would loop;"
                                + (host.keepsPort()
                                        ? " listen on an address that the server does not have"
                                        : " name the port of the server behind it"));
            } else {
                AddressRules.validate(service, address.value(), backend.healthPort())
                        .ifPresent(error -> report.refuse(address.origin(), error));
            }
        }
    }

    private static void validateNames(ServiceConfig service, Report report) {
        Map<String, Origin> seen = new HashMap<>();
        for (BackendConfig backend : service.backends()) {
            Origin origin = backend.address().origin();
            backend.name()
                    .map(name -> seen.putIfAbsent(name, origin))
                    .ifPresent(earlier -> report.about("name")
                            .refuse(
                                    origin,
                                    "'" + report.quote(backend.name().orElseThrow()) + "' already names the backend",
                                    " at " + earlier,
                                    "; rename one"));
            if (backend.healthPort().isPresent() && service.health().type() == HealthType.NONE) {
                report.refuse(
                        origin, "'health-port' has no effect with health type none; remove it, or choose a check");
            }
        }
    }

    private static void validateClientSource(ServiceConfig service, Report report) {
        if (!service.setup().source().client()
                || service.listenRanges().isEmpty()
                || !service.forwarding().mode().has(Feature.SOCKETS)) {
            return;
        }
        String has = "service '" + service.name() + "' has 'source: client', ";
        if (service.forwarding().protocol() != Protocol.TCP) {
            report.refuse(
                    service.origin(),
                    has
                            + "which only tcp can; set 'source: []', or choose 'forwarding: kernel' with 'source-nat: false'");
        } else if (service.policy().offload()) {
            report.refuse(service.origin(), has + "whose connections cannot be offloaded; set 'offload: false'");
        }
    }

    private static void validateKernel(ServiceConfig service, Report report) {
        VirtualService virtual = service.asWritten();
        for (Located<ListenRange> address : service.listenRanges()) {
            if (address.value().size() > 1) {
                Obstacle range = new Obstacle(
                        Obstacle.Cause.UNSUPPORTED_ADDRESS, "the kernel takes no range of ports", "list each port");
                report.about("listen").refuse(address.origin(), range.describeOrProxy());
            }
            Endpoint literal = address.value().first().endpoint();
            Optional<String> error = literal == null
                    ? Optional.of("the kernel takes no names; write " + report.quote(address) + " as an IP address")
                    : service.forwarding().mode().validateListener(literal).map(Obstacle::describeOrProxy);
            error.ifPresent(cause -> report.about("listen").refuse(address.origin(), cause));
        }
        boolean listenersAreKnown = !service.listenRanges().isEmpty()
                && virtual.addresses().size() == service.listenRanges().size();
        for (BackendConfig backend : service.backends()) {
            Origin origin = backend.address().origin();
            BackendAddress literal = backend.address().value().literal();
            if (backend.settings().maxConnections() != null) {
                report.refuse(
                        origin,
                        new Obstacle(
                                        Obstacle.Cause.UNSUPPORTED_SETTING,
                                        "'max-connections' has no effect with forwarding "
                                                + service.forwarding().mode(),
                                        "remove it")
                                .describeOrProxy());
            }
            if (literal instanceof BackendAddress.Inet && listenersAreKnown) {
                service.forwarding()
                        .mode()
                        .validate(virtual, literal)
                        .ifPresent(error -> report.about("backends").refuse(origin, error.describeOrProxy()));
            }
        }
    }

    /** Each priority has a table of its own. The line named is the heaviest backend's, where a fix is likeliest. */
    private static void validatePool(ServiceConfig service, List<BackendConfig> pool, Report report) {
        List<Member> members = pool.stream()
                .map(each ->
                        new Member(each.address().toString(), each.settings().weight()))
                .toList();
        service.balancing().validate(members).ifPresent(error -> {
            BackendConfig heaviest = Collections.max(
                    pool, Comparator.comparingInt(each -> each.settings().weight()));
            report.refuse(heaviest.address().origin(), error);
        });
    }

    private static void validateTableSize(ServiceConfig service, Report report) {
        int backends = service.backends().size();
        int slots = service.balancing().tableSize();
        if (!service.balancing().algorithm().hasSlots() || slots >= backends * ADVISED_SLOTS_PER_BACKEND) {
            return;
        }
        String fix = Balancing.tableSizeFrom(backends * ADVISED_SLOTS_PER_BACKEND)
                .map(size -> "set table-size to " + size + " or a larger prime")
                .orElse("choose multi-probe");
        report.warn(
                service.backends().get(0).address().origin(),
                "service '" + service.name() + "' has " + report.quote(slots) + " slots for " + backends
                        + " backends, and below " + ADVISED_SLOTS_PER_BACKEND + " each their shares are uneven; "
                        + fix);
    }
}
