package io.ballast.bench.hashing;

import io.ballast.bench.rig.Numbers;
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
 * Runs a comparison in JMH. The sides take turns, so that a slow spell of the machine falls on both.
 *
 * @param forked whether each side has a fresh JVM for each turn, as any figure worth reading needs
 */
record JmhRunner(int turns, int iterationMs, boolean forked) {
    static final int WARMUPS = 4;
    static final int ITERATIONS = 5;

    private static final String PEER = "peer";

    /** The medians over all iterations, for one operation. */
    record Reading(double ns, double allocatedBytes) {}

    List<ComparisonRow> run(Comparison comparison, int size) throws RunnerException {
        List<String> methods = comparison.hasPeer()
                ? Stream.concat(comparison.ours().stream(), Stream.of(PEER)).toList()
                : comparison.ours();
        Map<String, List<IterationResult>> iterations = new HashMap<>();
        for (int turn = 0; turn < turns; turn++) {
            for (String method : methods) {
                iterations
                        .computeIfAbsent(method, first -> new ArrayList<>())
                        .addAll(new Runner(options(comparison, method, size))
                                .runSingle()
                                .getAggregatedResult()
                                .getIterationResults());
            }
        }
        Reading peer = comparison.hasPeer() ? read(iterations.getOrDefault(PEER, List.of())) : null;
        return comparison.ours().stream()
                .map(method -> new ComparisonRow(
                        comparison, method, size, read(iterations.getOrDefault(method, List.of())), peer))
                .toList();
    }

    private Options options(Comparison comparison, String method, int size) {
        return new OptionsBuilder()
                .include(Pattern.quote(comparison.benchmarks().getName() + "." + method) + "$")
                .param("size", Integer.toString(size))
                .operationsPerInvocation(comparison.operationsPerCall(size))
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
                median(iterations, JmhRunner::allocatedBytes));
    }

    private static double allocatedBytes(IterationResult result) {
        // The profiler leaves this out when nothing at all was allocated.
        var perOperation = result.getSecondaryResults().get("gc.alloc.rate.norm");
        return perOperation == null ? 0 : perOperation.getScore();
    }

    private static double median(List<IterationResult> iterations, ToDoubleFunction<IterationResult> figure) {
        return Numbers.median(iterations.stream().mapToDouble(figure));
    }
}
