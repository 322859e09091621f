package io.ballast.core.table;

import java.util.Comparator;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;

/**
 * Multi-probe consistent hashing (Appleton and O'Reilly, 2015), with weights. Each member has one point on a ring,
 * whatever its weight, and takes 20 bytes. A hash makes K probes of the ring. A member's score is the shortest way
 * forward from a probe to its point, divided by its weight, and the candidate order is by score, lowest first.
 *
 * <p>A score depends on no other member. So adding, removing or reweighting one never moves a hash between two others,
 * and passing over one gives the placement of a table without it.
 *
 * <p>The busiest member gets about K / (K - 1) times its share. Nothing bounds the least busy: a member whose point
 * closely follows another's gets little. A lookup takes O(K) steps, and with unequal weights a few more for each time
 * that the mean weight goes into the highest.
 */
public final class MultiProbeTable implements Table {
    /** The most probes that a lookup may make. */
    public static final int MAX_PROBES = 1000;

    private static final int MIN_SAMPLES = 1 << 16;
    private static final int SAMPLES_PER_MEMBER = 32;

    private final int members;
    private final int probes;
    private final Ring ring;
    private final long maxWeight;
    private final boolean equalWeights;

    private MultiProbeTable(int members, int probes, Ring ring) {
        this.members = members;
        this.probes = probes;
        this.ring = ring;
        var weights = IntStream.range(0, ring.points()).map(ring::weight).summaryStatistics();
        this.maxWeight = weights.getMax();
        this.equalWeights = weights.getMin() == weights.getMax();
    }

    /**
     * Builds a table. At 21 probes the busiest member gets about 1.05 times its share.
     *
     * @throws IllegalArgumentException if a name is repeated, or the probes are not 1 to {@link #MAX_PROBES}
     */
    public static MultiProbeTable of(List<Member> members, int probes) {
        if (probes < 1 || probes > MAX_PROBES) {
            throw new IllegalArgumentException(
                    probes + " probes are out of range; use 1 to " + MAX_PROBES + ", such as 21");
        }
        return new MultiProbeTable(members.size(), probes, Ring.of(Candidate.byName(members)));
    }

    @Override
    public int lookup(long hash) {
        return equalWeights ? nearest(hash) : lowestScore(hash, member -> true);
    }

    @Override
    public int select(long hash, IntPredicate eligible) {
        if (equalWeights) {
            int first = nearest(hash);
            if (eligible.test(first)) {
                return first;
            }
        }
        return lowestScore(hash, eligible);
    }

    /**
     * {@inheritDoc} These are exact if the eligible members' weights are equal. Otherwise they come from a fixed sample
     * of 65,536 hashes, or 32 for each member if that is more.
     */
    @Override
    public double[] shares(IntPredicate eligible) {
        MultiProbeTable remaining = new MultiProbeTable(members, probes, ring.retain(eligible));
        if (remaining.ring.points() == 0) {
            return new double[members];
        }
        return remaining.equalWeights ? remaining.exactShares() : remaining.sampledShares();
    }

    @Override
    public long bytes() {
        return ring.bytes();
    }

    /** {@link #lowestScore} for equal weights, where only a probe's successor can win. */
    private int nearest(long hash) {
        int bestAt = 0;
        long bestDistance = Ring.SIZE;
        for (int probe = 0; probe < probes; probe++) {
            long position = Ring.position(Hashes.nth(hash, probe));
            int at = ring.successor(position);
            // Masks stand in for a branch that would be unpredictable.
            long excess = ring.point(at) - position - bestDistance;
            long closer = excess >> 63;
            bestDistance += excess & closer;
            bestAt ^= (bestAt ^ at) & (int) closer;
        }
        return ring.member(bestAt);
    }

    /** Walks forward from each probe until not even the highest weight could win. The first of equal scores wins. */
    private int lowestScore(long hash, IntPredicate eligible) {
        int points = ring.points();
        if (points == 0) {
            return NONE;
        }
        int best = NONE;
        // The best score is the fraction bestDistance / bestWeight, which starts infinite.
        long bestDistance = 1;
        long bestWeight = 0;
        for (int probe = 0; probe < probes; probe++) {
            long position = Ring.position(Hashes.nth(hash, probe));
            int at = ring.successor(position);
            for (int step = 0; step < points; step++, at = at == points ? 1 : at + 1) {
                long distance = (ring.point(at) - position) & (Ring.SIZE - 1);
                if (distance * bestWeight >= bestDistance * maxWeight) {
                    break;
                }
                if (distance * bestWeight < bestDistance * ring.weight(at) && eligible.test(ring.member(at))) {
                    best = ring.member(at);
                    bestDistance = distance;
                    bestWeight = ring.weight(at);
                }
            }
            if (best == NONE) {
                // The first walk went all the way round.
                return NONE;
            }
        }
        return best;
    }

    /**
     * Let S(x) be the part of the ring that is more than x short of the next point. A member behind a gap g gets the
     * integral of K * S(x)^(K-1) from 0 to g. S is linear between one gap's length and the next longer, so each piece
     * has a closed form.
     */
    private double[] exactShares() {
        double[] shares = new double[members];
        List<Integer> byGap = IntStream.rangeClosed(1, ring.points())
                .boxed()
                .sorted(Comparator.comparingLong(this::gapBefore))
                .toList();
        long longerGaps = ring.points();
        long covered = 0;
        long beyond = Ring.SIZE;
        double allMiss = 1;
        double share = 0;
        for (int at : byGap) {
            beyond -= longerGaps * (gapBefore(at) - covered);
            covered = gapBefore(at);
            double stillAllMiss = StrictMath.pow((double) beyond / Ring.SIZE, probes);
            share += (allMiss - stillAllMiss) / (double) longerGaps;
            shares[ring.member(at)] = share;
            allMiss = stillAllMiss;
            longerGaps--;
        }
        return shares;
    }

    private long gapBefore(int at) {
        return ring.point(at) - ring.point(at - 1);
    }

    private double[] sampledShares() {
        double[] shares = new double[members];
        int samples = Math.max(MIN_SAMPLES, SAMPLES_PER_MEMBER * ring.points());
        for (int sample = 0; sample < samples; sample++) {
            shares[lookup(Hashes.nth(0, sample))]++;
        }
        for (int member = 0; member < members; member++) {
            shares[member] /= samples;
        }
        return shares;
    }
}
