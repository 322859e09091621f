package io.ballast.dataplane.model;

import java.util.List;
import java.util.Optional;

/**
 * A service's use of the PROXY protocol.
 *
 * @param send the header that backends get; empty for none
 * @param acceptFrom the sources that must send a header, and the only ones whose headers are trusted
 * @param forwardsTlvs the TLVs of a header that was received go into the one that is sent
 */
public record ProxyProtocol(Optional<Version> send, List<Cidr> acceptFrom, boolean forwardsTlvs) {
    public static final ProxyProtocol OFF = new ProxyProtocol(Optional.empty(), List.of());

    /** The text header or the binary one. */
    public enum Version {
        V1,
        V2
    }

    public ProxyProtocol(Optional<Version> send, List<Cidr> acceptFrom) {
        this(send, acceptFrom, false);
    }

    public boolean expectsHeaderFrom(long high, long low) {
        return Cidr.anyContains(acceptFrom, high, low);
    }
}
