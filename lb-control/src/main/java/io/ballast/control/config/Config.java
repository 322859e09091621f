package io.ballast.control.config;

import java.time.Duration;
import java.util.List;
import java.util.Optional;

/**
 * The settings of one process. Two configurations are equal when they mean the same, wherever they were written.
 *
 * @param metrics the read-only HTTP port; empty when it is off
 * @param services in the order of the file, with distinct names
 */
public record Config(
        int workers,
        TransportChoice transport,
        Optional<LocatedAddress> metrics,
        Duration shutdownGrace,
        AccessLogTarget accessLog,
        DnsConfig dns,
        Optional<FleetConfig> fleet,
        List<ServiceConfig> services) {
    public Config {
        services = List.copyOf(services);
    }
}
