package io.ballast.control.config;

import java.util.List;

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
}
