package io.ballast.bench.race;

import io.ballast.bench.rig.Figures;
import io.ballast.bench.rig.Outcome;
import java.util.Comparator;
import java.util.List;
import java.util.OptionalDouble;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;

/** The results of one workload. Turns with the same index were taken in the same round. */
record Heat(Workload workload, List<Lane> lanes) {
    record Turn(Outcome outcome, long cpuNs) {
        double cpuMicrosPerOperation() {
            return cpuNs / 1e3 / Math.max(1, outcome.operations());
        }
    }

    record Lane(String name, boolean ours, List<Turn> turns, double peakResidentMib) {
        double cpuMicros() {
            return Figures.median(turns.stream().mapToDouble(Turn::cpuMicrosPerOperation));
        }

        double median(ToDoubleFunction<Outcome> figure) {
            return Figures.median(turns.stream().map(Turn::outcome).mapToDouble(figure));
        }

        /** A turn in which nothing got through counts as an error. */
        long errors() {
            return turns.stream()
                    .map(Turn::outcome)
                    .mapToLong(outcome -> Math.max(outcome.errors(), outcome.operations() == 0 ? 1 : 0))
                    .sum();
        }
    }

    Lane bestPeer() {
        return lanes.stream()
                .filter(lane -> !lane.ours())
                .min(Comparator.comparingDouble(Lane::cpuMicros))
                .orElseThrow();
    }

    /**
     * The median over the rounds of the best peer's CPU over this lane's, which cancels the machine's drift. A peer has
     * none, and nor has a lane with errors.
     */
    OptionalDouble lead(Lane lane) {
        if (!lane.ours() || lane.errors() > 0) {
            return OptionalDouble.empty();
        }
        List<Turn> best = bestPeer().turns();
        return OptionalDouble.of(Figures.median(IntStream.range(0, best.size())
                .mapToDouble(round -> best.get(round).cpuMicrosPerOperation()
                        / lane.turns().get(round).cpuMicrosPerOperation())));
    }
}
