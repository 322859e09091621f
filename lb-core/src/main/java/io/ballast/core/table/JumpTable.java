package io.ballast.core.table;

import java.util.BitSet;
import java.util.List;
import java.util.function.IntPredicate;

/**
 * Jump consistent hashing (Lamping and Veach, 2014). Unlike every other table, it places a hash on a <em>position</em>
 * in the list, so only adding or removing the last member is cheap. To retire another, leave it there with weight 0.
 *
 * <p>The candidate order runs: the paper's bucket, with the hash as its key; the buckets of 32 rehashes; then all
 * members in rendezvous order. A lookup takes O(log n) steps.
 */
public final class JumpTable implements Table {
    private static final long MULTIPLIER = 2862933555777941757L;
    private static final int REHASHES = 32;

    private final int buckets;
    private final BitSet vacant;
    private final Rendezvous lastResort;

    private JumpTable(int buckets, BitSet vacant, Rendezvous lastResort) {
        this.buckets = buckets;
        this.vacant = vacant;
        this.lastResort = lastResort;
    }

    /**
     * Builds a table.
     *
     * @throws IllegalArgumentException if a name is repeated, or a weight is neither 0 nor 1
     */
    public static JumpTable of(List<Member> members) {
        List<Candidate> candidates = Candidate.byName(members);
        BitSet vacant = new BitSet();
        vacant.set(0, members.size());
        for (Candidate candidate : candidates) {
            if (candidate.weight() != 1) {
                throw new IllegalArgumentException("jump takes no weights, but '" + candidate.name() + "' has "
                        + candidate.weight() + "; use 0 or 1, or another algorithm");
            }
            vacant.clear(candidate.index());
        }
        return new JumpTable(members.size(), vacant, Rendezvous.of(candidates));
    }

    @Override
    public int lookup(long hash) {
        return select(hash, member -> true);
    }

    @Override
    public int select(long hash, IntPredicate eligible) {
        if (buckets == 0) {
            return NONE;
        }
        int bucket = bucket(hash, buckets);
        return fits(bucket, eligible) ? bucket : fallBack(hash, eligible);
    }

    /** {@inheritDoc} These are equal. */
    @Override
    public double[] shares(IntPredicate eligible) {
        return lastResort.shares(eligible, buckets);
    }

    /** {@inheritDoc} The paper's function needs none: these serve to pass over members. */
    @Override
    public long bytes() {
        return vacant.size() / Byte.SIZE + lastResort.bytes();
    }

    /** The paper's function. The order of the floating-point operations is part of it. */
    static int bucket(long key, int buckets) {
        long bucket = 0;
        // Comparing before truncating gives the same answer, and settles the unpredictable branch sooner.
        double next = 0;
        while (next < buckets) {
            bucket = (long) next;
            key = key * MULTIPLIER + 1;
            next = (double) (bucket + 1) * (0x1p31 / (double) ((key >>> 33) + 1));
        }
        return (int) bucket;
    }

    private boolean fits(int bucket, IntPredicate eligible) {
        return (vacant.isEmpty() || !vacant.get(bucket)) && eligible.test(bucket);
    }

    private int fallBack(long hash, IntPredicate eligible) {
        for (int rehash = 0; rehash < REHASHES; rehash++) {
            int bucket = bucket(Hashes.nth(hash, rehash), buckets);
            if (fits(bucket, eligible)) {
                return bucket;
            }
        }
        return lastResort.select(hash, eligible);
    }
}
