package io.ballast.control.config;

import java.util.List;
import java.util.Optional;

/**
 * A service's use of the PROXY protocol.
 *
 * @param send the header that backends get; empty for none
 * @param acceptFrom the sources that must send a header, and the only ones believed
 */
public record ProxyProtocolConfig(Optional<Version> send, List<String> acceptFrom) {
    /** The text header or the binary one. */
    public enum Version {
        V1,
        V2
    }

    public ProxyProtocolConfig {
        acceptFrom = List.copyOf(acceptFrom);
    }
}
