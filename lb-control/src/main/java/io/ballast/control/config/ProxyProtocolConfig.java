package io.ballast.control.config;

import io.ballast.dataplane.policy.Cidr;
import java.util.List;
import java.util.Locale;
import java.util.Optional;

/**
 * A service's use of the PROXY protocol.
 *
 * @param send the header that backends get; empty for none
 * @param acceptFrom the sources that must send a header, and the only ones believed
 */
public record ProxyProtocolConfig(Optional<Version> send, List<Cidr> acceptFrom) {
    /** The text header or the binary one. */
    public enum Version {
        V1,
        V2;

        /** The name as users write it. */
        @Override
        public String toString() {
            return name().toLowerCase(Locale.ROOT);
        }
    }

    public ProxyProtocolConfig {
        acceptFrom = List.copyOf(acceptFrom);
    }
}
