package io.ballast.control.health;

import io.ballast.control.config.HealthConfig;
import io.ballast.control.config.HealthType;
import io.ballast.control.config.ProbeSpec;
import io.ballast.control.config.ServiceConfig;
import io.ballast.control.state.BackendSpec;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.model.ProxyProtocol;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * How one backend is probed. It is a value, so a probe schedule is replaced only when its check differs.
 *
 * @param target the backend's address, with the port that the check goes to
 * @param proxyHeader the PROXY header that the backend expects first
 */
public record Check(
        InetSocketAddress target,
        Duration interval,
        Duration timeout,
        Optional<ProxyProtocol.Version> proxyHeader,
        ProbeSpec spec) {

    /** Null if the service's backends are not checked. */
    public static @Nullable Check of(ServiceConfig service, Endpoint backend, BackendSpec spec) {
        HealthConfig health = service.health();
        if (health.type() == HealthType.NONE) {
            return null;
        }
        return new Check(
                new Endpoint(
                                backend.address(),
                                spec.healthPort().orElse(health.port().orElse(backend.port())))
                        .toSocketAddress(),
                health.interval(),
                health.timeout(),
                service.policy().proxyProtocol().send(),
                health.spec());
    }
}
