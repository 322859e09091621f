package io.ballast.bench.race;

import io.ballast.bench.race.WorkloadResult.Series;
import io.ballast.bench.rig.Numbers;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;

/** The CPU that each forwarder adds to plain routing, which is the first series. Figures are medians over rounds. */
record AddedCpu(WorkloadResult result) {
    static String table(List<WorkloadResult> results) {
        StringBuilder table = new StringBuilder("""
                | Workload | Through | Machine CPU µs/op | Added | Of the best HAProxy's | op/s | Errors |
                |---|---|--:|--:|--:|--:|--:|
                """);
        for (WorkloadResult result : results) {
            AddedCpu added = new AddedCpu(result);
            result.allSeries()
                    .forEach(series -> table.append(Numbers.row(
                            result.workload().toString(),
                            series.name(),
                            Numbers.decimal(series.cpuMicros(), 2),
                            Numbers.decimal(added.micros(series), 2),
                            series.ours() ? Numbers.decimal(added.ofBestPeer(series), 2) : "",
                            Numbers.decimal(series.median(load -> load.operations() / load.seconds()), 0),
                            String.valueOf(series.errors()))));
        }
        return table.toString();
    }

    double micros(Series series) {
        return Numbers.median(rounds().mapToDouble(round -> micros(series, round)));
    }

    double ofBestPeer(Series series) {
        Series best = result.allSeries().stream()
                .skip(1)
                .filter(each -> !each.ours())
                .min(Comparator.comparingDouble(this::micros))
                .orElseThrow();
        return Numbers.median(rounds().mapToDouble(round -> micros(series, round) / micros(best, round)));
    }

    private double micros(Series series, int round) {
        return series.turns().get(round).cpuMicrosPerOperation()
                - result.allSeries().get(0).turns().get(round).cpuMicrosPerOperation();
    }

    private IntStream rounds() {
        return IntStream.range(0, result.allSeries().get(0).turns().size());
    }
}
