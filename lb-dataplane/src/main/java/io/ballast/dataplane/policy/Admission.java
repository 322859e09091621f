package io.ballast.dataplane.policy;

import java.util.List;

/**
 * Which clients a service takes, and how many.
 *
 * @param maxConnections or {@link #UNLIMITED}, which leaves only the cap that follows from the descriptor limit
 * @param maxConnectionsPerClient or {@link #UNLIMITED}
 * @param allow if not empty, the only clients that are served
 * @param deny clients that are never served, even if allowed
 * @param proxiesFrom peers that must send a PROXY header, and are believed
 */
public record Admission(
        int maxConnections, int maxConnectionsPerClient, List<Cidr> allow, List<Cidr> deny, List<Cidr> proxiesFrom) {
    public static final int UNLIMITED = Integer.MAX_VALUE;
    public static final Admission EVERYONE = new Admission(UNLIMITED, UNLIMITED, List.of(), List.of(), List.of());

    public Admission {
        allow = List.copyOf(allow);
        deny = List.copyOf(deny);
        proxiesFrom = List.copyOf(proxiesFrom);
    }

    public boolean allows(long high, long low) {
        return (allow.isEmpty() || contains(allow, high, low)) && !contains(deny, high, low);
    }

    public boolean expectsHeaderFrom(long high, long low) {
        return contains(proxiesFrom, high, low);
    }

    private static boolean contains(List<Cidr> ranges, long high, long low) {
        for (int i = 0; i < ranges.size(); i++) {
            if (ranges.get(i).contains(high, low)) {
                return true;
            }
        }
        return false;
    }
}
