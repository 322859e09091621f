package io.ballast.dataplane.model;

import java.util.List;
import java.util.Optional;

/**
 * Which clients a service takes, and how many.
 *
 * @param maxConnections or {@link #UNLIMITED}, which leaves only the cap that follows from the descriptor limit
 * @param maxConnectionsPerClient or {@link #UNLIMITED}
 * @param maxRatePerClient of new connections
 * @param allow if not empty, the only clients that are served
 * @param deny clients that are never served, even if allowed
 */
public record Admission(
        int maxConnections,
        int maxConnectionsPerClient,
        Optional<Rate> maxRatePerClient,
        List<Cidr> allow,
        List<Cidr> deny) {
    public static final int UNLIMITED = Integer.MAX_VALUE;
    public static final Admission EVERYONE = new Admission(UNLIMITED, UNLIMITED, List.of(), List.of());

    /** With no limit on the rate. */
    public Admission(int maxConnections, int maxConnectionsPerClient, List<Cidr> allow, List<Cidr> deny) {
        this(maxConnections, maxConnectionsPerClient, Optional.empty(), allow, deny);
    }

    public boolean allows(long high, long low) {
        return (allow.isEmpty() || Cidr.anyContains(allow, high, low)) && !Cidr.anyContains(deny, high, low);
    }
}
