package io.ballast.core.table;

import java.util.Comparator;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;

/**
 * One point for each candidate on a circle, sorted, with a prefix index that finds a position's successor in O(1).
 * Positions have 53 bits, so that a distance times a weight fits a long and scores compare exactly.
 *
 * <pre>
 * entries  | point 0 | point 1 | ... | point n-1 | point 0 + SIZE |   12 bytes each
 * index    | for each of 2n equal arcs, the first entry at or past its start |   4 bytes each
 * </pre>
 *
 * The last entry is the first again, one lap on: it stops every search, which so needs no test for the end.
 */
final class Ring {
    static final int BITS = 53;
    static final long SIZE = 1L << BITS;

    private static final long NAME_SEED = 0;
    private static final int ARCS_PER_POINT = 2;

    private final int points;
    private final int arcs;
    private final int minWeight;
    private final int maxWeight;
    private final Entries entries;
    private final int[] index;

    /** Takes entries in order of position. */
    private Ring(Entries sorted) {
        this.points = sorted.size();
        this.arcs = ARCS_PER_POINT * points;
        var weights = IntStream.range(0, points).map(sorted::weight).summaryStatistics();
        this.minWeight = weights.getMin();
        this.maxWeight = weights.getMax();
        this.entries = points == 0 ? sorted : sorted.withFirstRepeated(sorted.key(0) + SIZE);
        this.index = new int[arcs];
        int at = 0;
        for (int arc = 0; arc < arcs; arc++) {
            while (at < points && arcOf(point(at), arcs) < arc) {
                at++;
            }
            index[arc] = at;
        }
    }

    /** Places the candidates. Any that share a position stay in order of name. */
    static Ring of(List<Candidate> byName) {
        Entries entries = Entries.of(byName, candidate -> pointOf(candidate.name()));
        return new Ring(entries.pick(IntStream.range(0, entries.size())
                .boxed()
                .sorted(Comparator.comparingLong(entries::key))
                .mapToInt(Integer::intValue)
                .toArray()));
    }

    static long pointOf(String name) {
        return position(Hashes.ofName(name, NAME_SEED));
    }

    /** Returns which of so many equal arcs a position lies in. */
    static int arcOf(long position, int arcs) {
        return (int) (((position >>> (BITS - 32)) * arcs) >>> 32);
    }

    static long position(long hash) {
        return hash >>> (Long.SIZE - BITS);
    }

    /** Returns the ring of the eligible members alone. */
    Ring retain(IntPredicate eligible) {
        return new Ring(entries.pick(IntStream.range(0, points)
                .filter(at -> eligible.test(member(at)))
                .toArray()));
    }

    /** Returns the first entry at or past a position, from 0 to {@link #points()} inclusive. There must be a point. */
    int successor(long position) {
        int at = index[arcOf(position, arcs)];
        // Two steps without a branch settle all but about 1 search in 250, so the loop is well predicted.
        at += (int) ((point(at) - position) >>> 63);
        at += (int) ((point(at) - position) >>> 63);
        while (point(at) < position) {
            at++;
        }
        return at;
    }

    int points() {
        return points;
    }

    int maxWeight() {
        return maxWeight;
    }

    boolean hasEqualWeights() {
        return minWeight == maxWeight;
    }

    long point(int at) {
        return entries.key(at);
    }

    int member(int at) {
        return entries.member(at);
    }

    int weight(int at) {
        return entries.weight(at);
    }

    long bytes() {
        return entries.bytes() + (long) index.length * Integer.BYTES;
    }
}
