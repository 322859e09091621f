package io.ballast.control.config;

import io.ballast.control.config.schema.Report;
import io.ballast.control.tls.TlsSpecs;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.tls.TlsContext;
import java.time.Instant;
import java.util.Optional;
import java.util.Set;

/** Checks a service's certificates and source addresses against the date and its other keys. */
final class LinkChecks {
    private static final Set<HealthType> SPEAKING_FIRST = Set.of(HealthType.HTTP, HealthType.SCRIPT, HealthType.REDIS);

    private LinkChecks() {}

    static void check(ServiceConfig service, Instant now, Report report) {
        LinkConfig links = service.links();
        // An expired certificate is only a warning here, so that it cannot keep every other service from starting.
        links.certified()
                .values()
                .forEach(context -> expiredAt(context, now)
                        .ifPresent(time -> report.warn(
                                context.origin(),
                                "service '" + service.name() + "' has a certificate that expired at " + time
                                        + ", so peers will refuse it; renew it, and reload")));
        HealthConfig health = service.health();
        boolean checksTrafficPort = health.port().isEmpty()
                && service.backends().stream()
                        .allMatch(each -> each.healthPort().isEmpty());
        if (links.backendTls().isPresent()
                && health.tls().isEmpty()
                && checksTrafficPort
                && SPEAKING_FIRST.contains(health.type())) {
            report.warn(
                    links.backendTls().get().context().origin(),
                    "service '" + service.name()
                            + "' speaks TLS to its backends, but its checks do not; set 'health.tls' too");
        }
        for (BackendConfig backend : service.backends()) {
            Endpoint address = backend.address().value().literal();
            if (address != null) {
                service.policy()
                        .links()
                        .validate(address)
                        .ifPresent(error -> report.about("backends")
                                .refuse(backend.address().origin(), error));
            }
        }
    }

    static Optional<Instant> expiredAt(Located<TlsContext> context, Instant now) {
        return TlsSpecs.expiry(context.value().spec()).filter(now::isAfter);
    }
}
