package io.ballast.control.config;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.kernel.Listening;
import java.util.List;
import java.util.Objects;
import java.util.Optional;

/**
 * One set of listeners and the backends behind them.
 *
 * @param name letters, digits, '.', '_' and '-', so that it needs no quoting in a URL path or a shell
 * @param listen never empty
 * @param retries how many further backends are tried when a connect fails
 */
public record ServiceConfig(
        String name,
        List<LocatedAddress> listen,
        Forwarding forwarding,
        Balancing balancing,
        List<BackendConfig> backends,
        HealthConfig health,
        int retries,
        Timeouts timeouts,
        Admission admission,
        ProxyProtocolConfig proxyProtocol,
        OnBackendDown onBackendDown,
        WhenAllDown whenAllDown) {
    public ServiceConfig {
        listen = List.copyOf(listen);
        backends = List.copyOf(backends);
    }

    /** Empty for the proxy. */
    public Optional<Listening> inKernel() {
        if (!forwarding.isInKernel()) {
            return Optional.empty();
        }
        List<Endpoint> addresses = listen.stream()
                .map(each -> each.hostPort().literal())
                .filter(Objects::nonNull)
                .toList();
        return Optional.of(new Listening(forwarding.protocol(), addresses, forwarding.sourceNat()));
    }
}
