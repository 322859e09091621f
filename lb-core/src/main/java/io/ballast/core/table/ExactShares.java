package io.ballast.core.table;

import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;

/** The shares of equal members under K probes of a ring, from its gaps alone. */
final class ExactShares {
    private ExactShares() {}

    /**
     * Let S(x) be the part of the ring that is more than x short of the next point. A member behind a gap g gets the
     * integral of K * S(x)^(K-1) from 0 to g. S is linear between one gap's length and the next longer, so each piece
     * has a closed form.
     */
    static double[] of(Ring ring, int probes, int members) {
        double[] shares = new double[members];
        List<Integer> byGap = IntStream.rangeClosed(1, ring.points())
                .boxed()
                .sorted(Comparator.comparingLong(at -> gapBefore(ring, at)))
                .toList();
        long longerGaps = ring.points();
        long covered = 0;
        long beyond = Ring.SIZE;
        double allMiss = 1;
        double share = 0;
        for (int at : byGap) {
            beyond -= longerGaps * (gapBefore(ring, at) - covered);
            covered = gapBefore(ring, at);
            double stillAllMiss = StrictMath.pow((double) beyond / Ring.SIZE, probes);
            share += (allMiss - stillAllMiss) / (double) longerGaps;
            shares[ring.member(at)] = share;
            allMiss = stillAllMiss;
            longerGaps--;
        }
        return shares;
    }

    private static long gapBefore(Ring ring, int at) {
        return ring.point(at) - ring.point(at - 1);
    }
}
