package io.ballast.core.table;

import java.util.Arrays;
import java.util.List;
import java.util.function.IntPredicate;

/**
 * The baseline, which is not consistent: the unsigned hash modulo the total weight picks a member, counted off in order
 * of name. Going from n equal members to n + 1 moves n / (n + 1) of all hashes. After the first candidate, the order is
 * that of rendezvous hashing.
 */
public final class ModuloTable implements Table {
    private final int members;
    // Running totals, in order of name.
    private final int[] weightsUpTo;
    private final int[] owners;
    private final Rendezvous fallback;

    private ModuloTable(int members, List<Candidate> byName) {
        this.members = members;
        this.weightsUpTo = byName.stream().mapToInt(Candidate::weight).toArray();
        Arrays.setAll(weightsUpTo, at -> weightsUpTo[at] + (at == 0 ? 0 : weightsUpTo[at - 1]));
        this.owners = byName.stream().mapToInt(Candidate::index).toArray();
        this.fallback = Rendezvous.of(byName);
    }

    /**
     * Builds a table.
     *
     * @throws IllegalArgumentException if a name is repeated
     */
    public static ModuloTable of(List<Member> members) {
        return new ModuloTable(members.size(), Candidate.byName(members));
    }

    @Override
    public int lookup(long hash) {
        if (owners.length == 0) {
            return NONE;
        }
        int totalWeight = weightsUpTo[owners.length - 1];
        int unit = (int) Long.remainderUnsigned(hash, totalWeight);
        if (totalWeight == owners.length) {
            return owners[unit];
        }
        int found = Arrays.binarySearch(weightsUpTo, unit + 1);
        return owners[found < 0 ? ~found : found];
    }

    @Override
    public int select(long hash, IntPredicate eligible) {
        int first = lookup(hash);
        return first == NONE || eligible.test(first) ? first : fallback.select(hash, eligible);
    }

    /** {@inheritDoc} These are in proportion to the weights. */
    @Override
    public double[] shares(IntPredicate eligible) {
        return fallback.shares(eligible, members);
    }

    @Override
    public long bytes() {
        return 2L * Integer.BYTES * owners.length + fallback.bytes();
    }
}
