package io.ballast.dataplane.route;

import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/**
 * Maps a turn's number to a serving target. In any run of turns as long as their total weight, each has
 * exactly its weight, evenly spread. Immutable.
 *
 * <p>No schedule is stored, since one could have ten million entries. The list is cut in two near half its weight, and
 * the halves share the turns as in Bresenham's line algorithm; each half then divides its
 * own turns in the same way.
 */
final class WeightedRoundRobin {
    private final int[] members;
    /** The weight of the members before each, and last, of them all. */
    private final long[] weightBefore;

    private final boolean equalWeights;

    WeightedRoundRobin(List<Target> targets) {
        members = IntStream.range(0, targets.size())
                .filter(member -> targets.get(member).serving())
                .toArray();
        weightBefore = new long[members.length + 1];
        boolean equal = true;
        for (int at = 0; at < members.length; at++) {
            int weight = targets.get(members[at]).weight();
            weightBefore[at + 1] = weightBefore[at] + weight;
            equal &= weight == weightBefore[1];
        }
        equalWeights = equal;
    }

    /** Some target must be serving. Equal weights take their turns in the order of the list. */
    int member(long turn) {
        if (equalWeights) {
            return members[Math.floorMod(turn, members.length)];
        }
        int from = 0;
        int to = members.length;
        long place = Math.floorMod(turn, weightBefore[to]);
        while (to - from > 1) {
            int cut = cut(from, to);
            long all = weightBefore[to] - weightBefore[from];
            long left = weightBefore[cut] - weightBefore[from];
            long progress = place * left + all / 2;
            long leftTurns = progress / all;
            if (progress % all + left >= all) {
                to = cut;
                place = leftTurns;
            } else {
                from = cut;
                place -= leftTurns;
            }
        }
        return members[from];
    }

    private int cut(int from, int to) {
        int found = Arrays.binarySearch(weightBefore, from + 1, to, (weightBefore[from] + weightBefore[to]) / 2);
        return Math.min(found < 0 ? -found - 1 : found, to - 1);
    }
}
