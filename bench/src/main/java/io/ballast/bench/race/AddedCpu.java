package io.ballast.bench.race;

import io.ballast.bench.rig.Figures;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;

/** What each lane of a heat adds to the first, which is plain routing. Each figure is a median of the rounds' own. */
record AddedCpu(Heat heat) {
    static String table(List<Heat> heats) {
        StringBuilder table = new StringBuilder("""
                | Workload | Through | Machine CPU µs/op | Added | Of the best HAProxy's | op/s | Errors |
                |---|---|--:|--:|--:|--:|--:|
                """);
        for (Heat heat : heats) {
            AddedCpu added = new AddedCpu(heat);
            heat.lanes()
                    .forEach(lane -> table.append(Figures.row(
                            heat.workload().toString(),
                            lane.name(),
                            Figures.decimal(lane.cpuMicros(), 2),
                            Figures.decimal(added.micros(lane), 2),
                            lane.ours() ? Figures.decimal(added.ofBestPeer(lane), 2) : "",
                            Figures.decimal(lane.median(outcome -> outcome.operations() / outcome.seconds()), 0),
                            String.valueOf(lane.errors()))));
        }
        return table.toString();
    }

    double micros(Heat.Lane lane) {
        return Figures.median(rounds().mapToDouble(round -> micros(lane, round)));
    }

    double ofBestPeer(Heat.Lane lane) {
        Heat.Lane best = heat.lanes().stream()
                .skip(1)
                .filter(each -> !each.ours())
                .min(Comparator.comparingDouble(this::micros))
                .orElseThrow();
        return Figures.median(rounds().mapToDouble(round -> micros(lane, round) / micros(best, round)));
    }

    private double micros(Heat.Lane lane, int round) {
        return lane.turns().get(round).cpuMicrosPerOperation()
                - heat.lanes().get(0).turns().get(round).cpuMicrosPerOperation();
    }

    private IntStream rounds() {
        return IntStream.range(0, heat.lanes().get(0).turns().size());
    }
}
