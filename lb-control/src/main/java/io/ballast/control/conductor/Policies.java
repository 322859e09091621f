package io.ballast.control.conductor;

import io.ballast.control.config.Algorithm;
import io.ballast.control.config.HealthConfig;
import io.ballast.control.config.HealthType;
import io.ballast.control.config.ServiceConfig;
import io.ballast.control.config.Timeouts;
import io.ballast.control.health.Check;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.policy.Admission;
import io.ballast.dataplane.policy.Deadlines;
import io.ballast.dataplane.policy.FlowKey;
import io.ballast.dataplane.policy.Policy;
import io.ballast.dataplane.policy.ProxyVersion;
import org.jspecify.annotations.Nullable;

/** A service's configuration, in the terms of the workers and of the health checker. */
final class Policies {
    private Policies() {}

    static Policy policy(ServiceConfig config) {
        FlowKey key = switch (config.balancing().hash()) {
            case FIVE_TUPLE, NONE -> FlowKey.FIVE_TUPLE;
            case SOURCE_IP ->
                config.balancing().algorithm() == Algorithm.NGINX_RING ? FlowKey.NGINX_SOURCE_IP : FlowKey.SOURCE_IP;
        };
        ProxyVersion header = config.proxyProtocol()
                .send()
                .map(version -> switch (version) {
                    case V1 -> ProxyVersion.V1;
                    case V2 -> ProxyVersion.V2;
                })
                .orElse(ProxyVersion.NONE);
        Timeouts timeouts = config.timeouts();
        Deadlines deadlines = new Deadlines(
                timeouts.connect().toNanos(),
                timeouts.idle().toNanos(),
                timeouts.halfClosed().toNanos());
        Admission admission = new Admission(
                config.admission().maxConnections().orElse(Admission.UNLIMITED),
                config.admission().maxConnectionsPerClient().orElse(Admission.UNLIMITED),
                config.admission().allow(),
                config.admission().deny(),
                config.proxyProtocol().acceptFrom());
        return new Policy(key, config.retries(), deadlines, admission, header);
    }

    /** Null if the service's backends are not checked. */
    static @Nullable Check check(ServiceConfig config, Endpoint backend) {
        HealthConfig health = config.health();
        if (health.type() == HealthType.NONE) {
            return null;
        }
        return new Check(
                new Endpoint(backend.address(), health.port().orElse(backend.port())).toSocketAddress(),
                health.interval(),
                health.timeout(),
                config.proxyProtocol().send(),
                health.dialogue());
    }
}
