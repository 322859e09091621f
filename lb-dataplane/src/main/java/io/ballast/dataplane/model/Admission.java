package io.ballast.dataplane.model;

import java.util.List;

/**
 * Which clients a service takes, and how many.
 *
 * @param maxConnections or {@link #UNLIMITED}, which leaves only the cap that follows from the descriptor limit
 * @param maxConnectionsPerClient or {@link #UNLIMITED}
 * @param allow if not empty, the only clients that are served
 * @param deny clients that are never served, even if allowed
 */
public record Admission(int maxConnections, int maxConnectionsPerClient, List<Cidr> allow, List<Cidr> deny) {
    public static final int UNLIMITED = Integer.MAX_VALUE;
    public static final Admission EVERYONE = new Admission(UNLIMITED, UNLIMITED, List.of(), List.of());

    public boolean allows(long high, long low) {
        return (allow.isEmpty() || Cidr.anyContains(allow, high, low)) && !Cidr.anyContains(deny, high, low);
    }
}
