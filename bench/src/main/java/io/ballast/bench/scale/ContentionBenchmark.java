package io.ballast.bench.scale;

import io.ballast.bench.rig.Numbers;
import io.ballast.bench.rig.PositiveCount;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Runs {@link SharedCounts} in JMH. */
@Command(
        name = "contention",
        description = "What two workers cost each other through the counts that they share, in JMH.")
public final class ContentionBenchmark implements Callable<Integer> {
    @Option(
            names = "--iteration-ms",
            paramLabel = "N",
            converter = PositiveCount.class,
            description = "Default: ${DEFAULT-VALUE}.")
    int iterationMs = 200;

    @Option(names = "--forks", paramLabel = "N", description = "Fresh JVMs for each case. Default: ${DEFAULT-VALUE}.")
    int forks = 3;

    @Override
    public Integer call() throws RunnerException {
        OptionsBuilder options = new OptionsBuilder();
        options.include(SharedCounts.class.getName())
                .mode(Mode.AverageTime)
                .timeUnit(TimeUnit.NANOSECONDS)
                .forks(forks)
                .jvmArgsAppend("-XX:+UseSerialGC")
                .warmupIterations(2)
                .warmupTime(TimeValue.milliseconds(iterationMs))
                .measurementIterations(3)
                .measurementTime(TimeValue.milliseconds(iterationMs))
                .shouldFailOnError(true)
                .verbosity(VerboseMode.SILENT);
        System.out.println("| Counting for | Nanoseconds, median |\n|---|--:|");
        for (RunResult group : new Runner(options.build()).run()) {
            var threads = group.getSecondaryResults().isEmpty()
                    ? Map.of(group.getPrimaryResult().getLabel(), group.getPrimaryResult())
                    : group.getSecondaryResults();
            threads.forEach((name, result) -> System.out.print(
                    Numbers.row(name, Numbers.decimal(result.getStatistics().getPercentile(50), 1))));
        }
        return 0;
    }
}
