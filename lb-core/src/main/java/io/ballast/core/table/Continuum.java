package io.ballast.core.table;

import java.util.Arrays;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.function.LongConsumer;

/**
 * Many points for each candidate on a circle, sorted, with a prefix index that finds a position's successor in O(1).
 * Points that share a position are in order of name.
 *
 * <pre>
 * points   | position: 43 bits, member: 20 bits | ... | the first again, one lap on |   8 bytes each
 * index    | for each of as many equal arcs, the first point at or past its start |     4 bytes each
 * byMember | the numbers of member 0's points, ascending | those of member 1 | ... |    4 bytes each
 * </pre>
 */
final class Continuum {
    /** Gives a candidate's points, in the high bits of hashes. It is asked twice, which saves holding a copy. */
    interface Source {
        void forEachPoint(Candidate candidate, LongConsumer sink);
    }

    private static final int BITS = 42;
    private static final long SIZE = 1L << BITS;
    private static final int MEMBER_BITS = 20;
    private static final int ARCS_PER_BLOCK = 1 << 14;

    private final int size;
    private final long[] points;
    private final int[] index;
    private final int[] byMember;
    // Member m's part of byMember runs from starts[m] to starts[m + 1].
    private final int[] starts;

    /**
     * Places the candidates.
     *
     * @param count how many points the source gives in all
     * @param distinct whether to drop all but the first of the points at one position
     */
    Continuum(List<Candidate> byName, int members, int count, Source source, boolean distinct) {
        this.points = new long[count + 1];
        this.index = new int[count];
        groupByArc(byName, source);
        sortWithinArcs(count);
        this.size = distinct ? dropDuplicates(count) : count;
        points[size] = points[0] + (SIZE << MEMBER_BITS);
        indexArcs();
        this.starts = new int[members + 1];
        this.byMember = new int[size];
        indexMembers();
    }

    static long bytesFor(long points) {
        return points * (Long.BYTES + 2 * Integer.BYTES);
    }

    boolean isEmpty() {
        return size == 0;
    }

    boolean hasPoints(int member) {
        return starts[member] < starts[member + 1];
    }

    /** Returns the member of the first point at or past a hash. There must be a point. */
    int owner(long hash) {
        return member(successor(hash));
    }

    /**
     * Returns the member of the first eligible point at or past a hash, or {@link Table#NONE}. There must be a point.
     * The walk takes no more steps than there are members: from then on it is cheaper to ask each of them.
     */
    int select(long hash, IntPredicate eligible) {
        int at = successor(hash);
        for (int steps = starts.length - 1; steps > 0; steps--, at++) {
            at = at == size ? 0 : at;
            if (eligible.test(member(at))) {
                return member(at);
            }
        }
        return nearestByMember(at, eligible);
    }

    /** Returns the length of the arcs that each member gets, as a fraction; all 0 if no point is eligible. */
    double[] shares(IntPredicate eligible) {
        double[] shares = new double[starts.length - 1];
        int last = size - 1;
        while (last >= 0 && !eligible.test(member(last))) {
            last--;
        }
        long previous = last < 0 ? 0 : position(last) - SIZE;
        for (int at = 0; at <= last; at++) {
            if (eligible.test(member(at))) {
                shares[member(at)] += (double) (position(at) - previous) / SIZE;
                previous = position(at);
            }
        }
        return shares;
    }

    long bytes() {
        return (long) Long.BYTES * points.length
                + (long) Integer.BYTES * (index.length + byMember.length + starts.length);
    }

    private int successor(long hash) {
        long least = pack(hash, 0);
        int at = index[arcOf(least)];
        // Two steps without a branch settle most searches, so the loop is well predicted.
        at += (int) ((points[at] - least) >>> 63);
        at += (int) ((points[at] - least) >>> 63);
        while (points[at] < least) {
            at++;
        }
        return at;
    }

    private int nearestByMember(int from, IntPredicate eligible) {
        int best = Table.NONE;
        int bestAt = Integer.MAX_VALUE;
        for (int member = 0; member < starts.length - 1; member++) {
            if (hasPoints(member) && eligible.test(member)) {
                int found = Arrays.binarySearch(byMember, starts[member], starts[member + 1], from);
                int next = found < 0 ? ~found : found;
                int at = next < starts[member + 1] ? byMember[next] : byMember[starts[member]] + size;
                if (at < bestAt) {
                    bestAt = at;
                    best = member;
                }
            }
        }
        return best;
    }

    /** A stable counting sort in two stages: first by block of arcs, so that the second stays within the cache. */
    private void groupByArc(List<Candidate> byName, Source source) {
        int[] ends = new int[Math.floorDiv(index.length - 1, ARCS_PER_BLOCK) + 1];
        for (Candidate candidate : byName) {
            source.forEachPoint(candidate, hash -> ends[arcOf(pack(hash, 0)) / ARCS_PER_BLOCK]++);
        }
        long[] copy = new long[Arrays.stream(ends).max().orElse(0)];
        countsToStarts(ends, 0, ends.length, 0);
        for (Candidate candidate : byName) {
            source.forEachPoint(candidate, hash -> {
                long point = pack(hash, candidate.index());
                points[ends[arcOf(point) / ARCS_PER_BLOCK]++] = point;
            });
        }
        for (int block = 0; block < ends.length; block++) {
            groupBlock(block * ARCS_PER_BLOCK, block == 0 ? 0 : ends[block - 1], ends[block], copy);
        }
    }

    /** Borrows the index for its counts. */
    private void groupBlock(int firstArc, int from, int to, long[] copy) {
        System.arraycopy(points, from, copy, 0, to - from);
        for (int at = 0; at < to - from; at++) {
            index[arcOf(copy[at])]++;
        }
        countsToStarts(index, firstArc, Math.min(firstArc + ARCS_PER_BLOCK, index.length), from);
        for (int at = 0; at < to - from; at++) {
            points[index[arcOf(copy[at])]++] = copy[at];
        }
    }

    private static void countsToStarts(int[] counts, int from, int to, int start) {
        for (int at = from; at < to; at++) {
            int count = counts[at];
            counts[at] = start;
            start += count;
        }
    }

    /** A stable insertion sort. An arc holds one point on average, so it takes linear time. */
    private void sortWithinArcs(int count) {
        for (int next = 1; next < count; next++) {
            long point = points[next];
            int at = next;
            for (; at > 0 && position(at - 1) > point >>> MEMBER_BITS; at--) {
                points[at] = points[at - 1];
            }
            points[at] = point;
        }
    }

    private int dropDuplicates(int count) {
        int kept = 0;
        for (int at = 0; at < count; at++) {
            if (kept == 0 || position(at) != position(kept - 1)) {
                points[kept++] = points[at];
            }
        }
        return kept;
    }

    private void indexArcs() {
        Arrays.fill(index, size);
        for (int at = size - 1; at >= 0; at--) {
            index[arcOf(points[at])] = at;
        }
        for (int arc = index.length - 2; arc >= 0; arc--) {
            index[arc] = Math.min(index[arc], index[arc + 1]);
        }
    }

    private void indexMembers() {
        for (int at = 0; at < size; at++) {
            starts[member(at)]++;
        }
        for (int member = 1; member < starts.length; member++) {
            starts[member] += starts[member - 1];
        }
        for (int at = size - 1; at >= 0; at--) {
            byMember[--starts[member(at)]] = at;
        }
    }

    private static long pack(long hash, int member) {
        return (hash >>> (Long.SIZE - BITS) << MEMBER_BITS) | member;
    }

    private int arcOf(long point) {
        return (int) (((point >>> (BITS + MEMBER_BITS - 32)) * index.length) >>> 32);
    }

    private long position(int at) {
        return points[at] >>> MEMBER_BITS;
    }

    private int member(int at) {
        return (int) points[at] & ((1 << MEMBER_BITS) - 1);
    }
}
