package io.ballast.core.table;

import java.util.Arrays;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Multi-probe consistent hashing (Appleton and O'Reilly, 2015), with weights. Each member has one point on a ring,
 * whatever its weight, and takes 20 bytes. A hash makes K probes of the ring. A member's score is the shortest way
 * forward from a probe to its point, divided by its weight, and the candidate order is by score, lowest first.
 *
 * <p>A score depends on no other member. So adding, removing or reweighting one never moves a hash between two others,
 * and passing over one gives the placement of a table without it.
 *
 * <p>The busiest member gets about K / (K - 1) times its share. Nothing bounds the least busy: a member whose point
 * closely follows another's gets little. A lookup takes O(K) steps, whatever the number of members.
 */
public final class MultiProbeTable implements Table {
    /** The most probes that a lookup may make. */
    public static final int MAX_PROBES = 1000;

    private static final int LAYERS = 3;
    private static final int MIN_SAMPLES = 1 << 16;
    private static final int SAMPLES_PER_MEMBER = 32;

    private final int members;
    private final int probes;
    // The ring in layers, heaviest first, none empty: a search for a heavy member need not wade through light ones.
    private final Ring[] layers;
    private final boolean equalWeights;

    private MultiProbeTable(int members, int probes, Stream<Ring> layers) {
        this.members = members;
        this.probes = probes;
        this.layers = layers.filter(ring -> ring.points() > 0).toArray(Ring[]::new);
        this.equalWeights = this.layers.length == 1 && this.layers[0].hasEqualWeights();
    }

    /**
     * Builds a table. At 21 probes the busiest member gets about 1.05 times its share.
     *
     * @throws IllegalArgumentException if a name is repeated, or the probes are not 1 to {@link #MAX_PROBES}
     */
    public static MultiProbeTable of(List<Member> members, int probes) {
        checkProbes(probes);
        List<Candidate> candidates = Candidate.byName(members);
        Stream<Ring> layers = IntStream.range(0, LAYERS)
                .mapToObj(layer -> Ring.of(candidates.stream()
                        .filter(candidate -> layerOf(candidate.weight()) == layer)
                        .toList()));
        return new MultiProbeTable(members.size(), probes, layers);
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
        MultiProbeTable remaining =
                new MultiProbeTable(members, probes, Arrays.stream(layers).map(ring -> ring.retain(eligible)));
        if (remaining.layers.length == 0) {
            return new double[members];
        }
        return remaining.equalWeights
                ? ExactShares.of(remaining.layers[0], probes, members)
                : remaining.sampledShares();
    }

    @Override
    public long bytes() {
        return Arrays.stream(layers).mapToLong(Ring::bytes).sum();
    }

    static int checkProbes(int probes) {
        if (probes < 1 || probes > MAX_PROBES) {
            throw new IllegalArgumentException(
                    probes + " probes are out of range; use 1 to " + MAX_PROBES + ", such as 21");
        }
        return probes;
    }

    private static int layerOf(int weight) {
        return weight >= 128 ? 0 : weight >= 12 ? 1 : 2;
    }

    /** {@link #lowestScore} for equal weights, where only a probe's successor can win. */
    private int nearest(long hash) {
        Ring ring = layers[0];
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
        int best = NONE;
        // The best score is the fraction bestDistance / bestWeight, which starts infinite.
        long bestDistance = 1;
        long bestWeight = 0;
        for (Ring ring : layers) {
            int points = ring.points();
            for (int probe = 0; probe < probes; probe++) {
                long position = Ring.position(Hashes.nth(hash, probe));
                int at = ring.successor(position);
                for (int step = 0; step < points; step++, at = at == points ? 1 : at + 1) {
                    long distance = (ring.point(at) - position) & (Ring.SIZE - 1);
                    if (distance * bestWeight >= bestDistance * ring.maxWeight()) {
                        break;
                    }
                    if (distance * bestWeight < bestDistance * ring.weight(at) && eligible.test(ring.member(at))) {
                        best = ring.member(at);
                        bestDistance = distance;
                        bestWeight = ring.weight(at);
                    }
                }
                if (best == NONE) {
                    // That walk went all the way round, and the next would find no more.
                    break;
                }
            }
        }
        return best;
    }

    private double[] sampledShares() {
        double[] shares = new double[members];
        int samples = Math.max(
                MIN_SAMPLES,
                SAMPLES_PER_MEMBER
                        * Arrays.stream(layers).mapToInt(Ring::points).sum());
        for (int sample = 0; sample < samples; sample++) {
            shares[lookup(Hashes.nth(0, sample))]++;
        }
        for (int member = 0; member < members; member++) {
            shares[member] /= samples;
        }
        return shares;
    }
}
