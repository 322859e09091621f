package io.ballast.bench.scale;

import io.ballast.bench.rig.Numbers;
import java.io.IOException;
import java.util.stream.DoubleStream;

/** Times an action. */
final class Stopwatch {
    /** {@code turn} counts from 0. */
    interface Action {
        void run(int turn) throws IOException;
    }

    private Stopwatch() {}

    static double secondsSince(long startNs) {
        return (double) (System.nanoTime() - startNs) / 1e9;
    }

    static double medianSeconds(int turns, Action action) throws IOException {
        double[] seconds = new double[turns];
        for (int turn = 0; turn < turns; turn++) {
            long startNs = System.nanoTime();
            action.run(turn);
            seconds[turn] = secondsSince(startNs);
        }
        return Numbers.median(DoubleStream.of(seconds));
    }
}
