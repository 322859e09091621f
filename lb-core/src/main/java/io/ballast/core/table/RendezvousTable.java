package io.ballast.core.table;

import java.util.List;
import java.util.function.IntPredicate;

/**
 * Weighted rendezvous hashing (Thaler and Ravishankar, 1998): every member draws a score for a hash, and the candidate
 * order is by score. Shares follow the weights exactly, and a change to one member never moves a hash between two
 * others. The price is a lookup that visits every member.
 */
public final class RendezvousTable implements Table {
    private final int members;
    private final Rendezvous order;

    private RendezvousTable(int members, Rendezvous order) {
        this.members = members;
        this.order = order;
    }

    /**
     * Builds a table.
     *
     * @throws IllegalArgumentException if a name is repeated
     */
    public static RendezvousTable of(List<Member> members) {
        return new RendezvousTable(members.size(), Rendezvous.of(Candidate.byName(members)));
    }

    @Override
    public int lookup(long hash) {
        return order.select(hash, member -> true);
    }

    @Override
    public int select(long hash, IntPredicate eligible) {
        return order.select(hash, eligible);
    }

    /** {@inheritDoc} These are in proportion to the weights. */
    @Override
    public double[] shares(IntPredicate eligible) {
        return order.shares(eligible, members);
    }

    @Override
    public long bytes() {
        return order.bytes();
    }
}
