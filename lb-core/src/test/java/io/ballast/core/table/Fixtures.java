package io.ballast.core.table;

import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.IntPredicate;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;

/** Members, hashes and measurements that the tests of all tables share. */
public final class Fixtures {
    public static final IntPredicate ALL = member -> true;

    private Fixtures() {}

    public static List<Member> members(int count, IntUnaryOperator weight) {
        return IntStream.range(0, count)
                .mapToObj(i -> new Member("192.0.2." + (i % 250 + 1) + ":" + (8000 + i / 250), weight.applyAsInt(i)))
                .toList();
    }

    public static List<Member> weighted(int... weights) {
        return members(weights.length, i -> weights[i]);
    }

    public static long[] hashes(int count) {
        return new SplittableRandom(1).longs(count).toArray();
    }

    static List<Integer> candidateOrder(Table table, long hash) {
        List<Integer> order = new ArrayList<>();
        IntPredicate untried = member -> !order.contains(member);
        for (int next = table.select(hash, untried); next != Table.NONE; next = table.select(hash, untried)) {
            order.add(next);
        }
        return order;
    }

    static double[] sample(Table table, int members, int samples, IntPredicate eligible) {
        double[] shares = new double[members];
        for (long hash : hashes(samples)) {
            shares[table.select(hash, eligible)] += 1.0 / samples;
        }
        return shares;
    }

    /** Returns five standard deviations of a share that is estimated from so many samples. */
    static double samplingError(double share, int samples) {
        return 5 * Math.sqrt(share * (1 - share) / samples);
    }
}
