package io.ballast.bench.hashing;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.ToDoubleFunction;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.profile.GCProfiler;
import org.openjdk.jmh.results.IterationResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.Options;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;

/**
 * Runs a race in JMH. The sides take turns, so that a slow spell of the machine falls on both.
 *
 * @param forked whether each side has a fresh JVM for each turn, as any figure worth reading needs
 */
record Stopwatch(int turns, int iterationMs, boolean forked) {
    static final int WARMUPS = 4;
    static final int ITERATIONS = 5;

    private static final String PEER = "peer";

    /** The medians over all iterations, for one operation. */
    record Reading(double ns, double allocatedBytes) {}

    List<Row> run(Race race, int size) throws RunnerException {
        List<String> methods = race.hasPeer()
                ? Stream.concat(race.ours().stream(), Stream.of(PEER)).toList()
                : race.ours();
        Map<String, List<IterationResult>> iterations = new HashMap<>();
        for (int turn = 0; turn < turns; turn++) {
            for (String method : methods) {
                iterations
                        .computeIfAbsent(method, first -> new ArrayList<>())
                        .addAll(new Runner(options(race, method, size))
                                .runSingle()
                                .getAggregatedResult()
                                .getIterationResults());
            }
        }
        Reading peer = race.hasPeer() ? read(iterations.getOrDefault(PEER, List.of())) : null;
        return race.ours().stream()
                .map(method -> new Row(race, method, size, read(iterations.getOrDefault(method, List.of())), peer))
                .toList();
    }

    private Options options(Race race, String method, int size) {
        return new OptionsBuilder()
                .include(Pattern.quote(race.benchmarks().getName() + "." + method) + "$")
                .param("size", Integer.toString(size))
                .operationsPerInvocation(race.operationsPerCall(size))
                .mode(Mode.AverageTime)
                .timeUnit(TimeUnit.NANOSECONDS)
                .forks(forked ? 1 : 0)
                .jvmArgsAppend("-Xms1g", "-Xmx1g", "-XX:+UseG1GC")
                .warmupIterations(WARMUPS)
                .warmupTime(TimeValue.milliseconds(iterationMs))
                .measurementIterations(ITERATIONS)
                .measurementTime(TimeValue.milliseconds(iterationMs))
                .addProfiler(GCProfiler.class)
                .shouldFailOnError(true)
                .verbosity(VerboseMode.SILENT)
                .build();
    }

    private static Reading read(List<IterationResult> iterations) {
        return new Reading(
                median(iterations, result -> result.getPrimaryResult().getScore()),
                median(iterations, Stopwatch::allocatedBytes));
    }

    private static double allocatedBytes(IterationResult result) {
        // The profiler leaves this out when nothing at all was allocated.
        var perOperation = result.getSecondaryResults().get("gc.alloc.rate.norm");
        return perOperation == null ? 0 : perOperation.getScore();
    }

    private static double median(List<IterationResult> iterations, ToDoubleFunction<IterationResult> figure) {
        double[] sorted = iterations.stream().mapToDouble(figure).sorted().toArray();
        return (sorted[(sorted.length - 1) / 2] + sorted[sorted.length / 2]) / 2;
    }
}
