package io.ballast.control.config;

import io.ballast.core.table.JumpTable;
import io.ballast.core.table.MaglevTable;
import io.ballast.core.table.Member;
import io.ballast.core.table.MultiProbeTable;
import io.ballast.core.table.RendezvousTable;
import io.ballast.core.table.RingTable;
import io.ballast.core.table.Table;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;

/**
 * How a service places flows. A setting that the algorithm does not use holds its default.
 *
 * @param tableSize a prime; for maglev and bounded-load
 * @param probes for multi-probe
 * @param points for ring, per unit of weight
 * @param balanceFactor for bounded-load: how far above its fair load a backend may go
 * @param minCapacity for bounded-load: the connections that a backend admits however idle the service is
 */
public record Balancing(
        Algorithm algorithm,
        HashKey hash,
        int tableSize,
        int probes,
        int points,
        double balanceFactor,
        int minCapacity) {
    public static final int DEFAULT_TABLE_SIZE = 65_537;
    public static final int DEFAULT_PROBES = 21;
    public static final int DEFAULT_POINTS = 1000;

    /** Less than the library allows: a running balancer builds a ring beside the old one, and health results wait. */
    static final int MAX_RING_POINTS = RingTable.MAX_POINTS / 10;

    private static final int NGINX_POINTS = 160;
    private static final long MEBIBYTE = 1 << 20;

    /**
     * Builds the table of members that have no {@linkplain #objection objection}. An algorithm that does not
     * {@linkplain Algorithm#hashes hash} gets one too: its shares follow the weights, and it is the last resort when
     * turn after turn falls on backends that cannot be used.
     */
    public Table table(List<Member> members) {
        return switch (algorithm) {
            case MAGLEV, BOUNDED_LOAD -> MaglevTable.of(members, tableSize);
            case MULTI_PROBE -> MultiProbeTable.of(members, probes);
            case RING -> RingTable.of(members, points);
            case NGINX_RING -> RingTable.nginx(members);
            case JUMP -> JumpTable.of(members);
            case RENDEZVOUS, ROUND_ROBIN, LEAST_CONNECTIONS -> RendezvousTable.of(members);
        };
    }

    /** Why these members cannot share a table, with the mend; empty if they can. It builds nothing. */
    public Optional<String> objection(List<Member> members) {
        return switch (algorithm) {
            case RING -> ringObjection(members, points, "lower the weights or 'points'");
            case NGINX_RING -> ringObjection(members, NGINX_POINTS, "lower the weights");
            case JUMP ->
                members.stream()
                        .filter(member -> member.weight() > 1)
                        .max(Comparator.comparingInt(Member::weight))
                        .map(member -> "jump has no weights, so " + member.name() + " cannot have weight "
                                + member.weight() + "; give it 0 or 1, or choose another algorithm");
            default -> Optional.empty();
        };
    }

    private static Optional<String> ringObjection(List<Member> members, int pointsPerWeight, String mend) {
        long weight = members.stream().mapToLong(Member::weight).sum();
        long total = weight * pointsPerWeight;
        if (total <= MAX_RING_POINTS) {
            return Optional.empty();
        }
        return Optional.of("a total weight of " + weight + " makes a ring of " + total + " points, which would need "
                + (RingTable.bytesFor(total) + MEBIBYTE - 1) / MEBIBYTE + " MiB, and the limit is "
                + MAX_RING_POINTS + " points; " + mend + ", or choose maglev");
    }
}
