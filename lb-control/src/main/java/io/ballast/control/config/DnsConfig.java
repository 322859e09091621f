package io.ballast.control.config;

import java.time.Duration;
import java.util.List;

/**
 * How backends' names are followed.
 *
 * @param servers IP addresses, asked in turn; empty for those of /etc/resolv.conf
 * @param hold how long a name must have had no address before its backends go
 */
public record DnsConfig(List<HostPort> servers, Duration hold) {
    public static final int PORT = 53;
    public static final DnsConfig DEFAULT = new DnsConfig(List.of(), Duration.ofSeconds(30));

    public DnsConfig {
        servers = List.copyOf(servers);
    }
}
