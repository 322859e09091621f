package io.ballast.bench.race;

import io.ballast.bench.rig.Figures;
import io.ballast.bench.rig.Outcome;
import java.util.List;
import java.util.OptionalDouble;
import java.util.stream.Collectors;

/** The results as Markdown. */
final class Table {
    static final String HEADER = """
            | Workload | Proxy | CPU µs/op | Lead | op/s | p50 µs | p99 µs | Errors | Peak RSS MiB |
            |---|---|--:|--:|--:|--:|--:|--:|--:|
            """;

    private Table() {}

    static String rows(Heat heat) {
        StringBuilder rows = new StringBuilder();
        for (Heat.Lane lane : heat.lanes()) {
            rows.append(Figures.row(
                    heat.workload().toString(),
                    lane.name(),
                    Figures.decimal(lane.cpuMicros(), 2),
                    lead(heat, lane),
                    Figures.decimal(lane.median(outcome -> outcome.operations() / outcome.seconds()), 0),
                    latency(lane.median(Outcome::medianMicros)),
                    latency(lane.median(Outcome::tailMicros)),
                    String.valueOf(lane.errors()),
                    Figures.decimal(lane.peakResidentMib(), 0)));
        }
        return rows.toString();
    }

    static String legend(List<Heat> heats) {
        return """

                Figures are medians over the rounds. Lead is the best peer's CPU over Ballast's in the same round, so above 1 is
                ahead. Peak RSS is since the proxy started; the real clients have proxies of their own. Connections are for each
                load core, except in ping, iperf3 and redis.

                """
                + heats.stream()
                        .map(Heat::workload)
                        .map(workload -> "- " + workload + ": " + workload.summary + "; an op is one "
                                + workload.operation + "\n")
                        .collect(Collectors.joining());
    }

    private static String lead(Heat heat, Heat.Lane lane) {
        OptionalDouble lead = heat.lead(lane);
        if (lead.isPresent()) {
            return Figures.decimal(lead.getAsDouble(), 2);
        }
        return lane.equals(heat.bestPeer()) ? "best peer" : "";
    }

    private static String latency(double micros) {
        return micros == 0 ? "" : Figures.decimal(micros, 0);
    }
}
