package io.ballast.bench.hashing;

import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.Callable;
import org.openjdk.jmh.runner.RunnerException;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** Runs each {@link Comparison}, and prints each row as soon as it is known. */
@Command(
        name = "hashing",
        description = "Each hashing algorithm beside its peer, in JMH. Exits 1 if a target is missed.")
public final class HashingBenchmark implements Callable<Integer> {
    /** The comparisons' names, for the help. */
    static final class Names implements Iterable<String> {
        @Override
        public Iterator<String> iterator() {
            return Comparison.ALL.stream().map(Comparison::name).iterator();
        }
    }

    @Parameters(
            paramLabel = "RACE",
            completionCandidates = Names.class,
            description = "Any of: ${COMPLETION-CANDIDATES}. Default: all.")
    List<String> names = new ArrayList<>();

    @Option(names = "--size", paramLabel = "N", split = ",", description = "Only the rows of these sizes.")
    List<Integer> sizes = new ArrayList<>();

    @Option(names = "--turns", description = "Fresh JVMs for each side. Default: ${DEFAULT-VALUE}.")
    int turns = 1;

    @Option(names = "--iteration-ms", description = "Default: ${DEFAULT-VALUE}.")
    int iterationMs = 250;

    @Spec
    @SuppressWarnings("NullAway.Init") // Picocli sets it.
    CommandSpec spec;

    @Override
    public Integer call() throws IOException, RunnerException {
        List<Comparison> comparisons = chosen();
        PrintWriter out = spec.commandLine().getOut();
        out.printf(
                "%s, %d cores; %s %s%nMedians of %d x %d iterations of %d ms, after %d to warm up%n%n%s%n",
                cpuModel(),
                Runtime.getRuntime().availableProcessors(),
                System.getProperty("java.vm.name"),
                Runtime.version(),
                turns,
                JmhRunner.ITERATIONS,
                iterationMs,
                JmhRunner.WARMUPS,
                ComparisonRow.HEADING);
        JmhRunner runner = new JmhRunner(turns, iterationMs, true);
        boolean missed = false;
        for (Comparison comparison : comparisons) {
            for (int size : sizesOf(comparison)) {
                for (ComparisonRow row : runner.run(comparison, size)) {
                    out.println(row.text());
                    missed |= row.misses();
                }
            }
        }
        return missed ? 1 : 0;
    }

    private List<Comparison> chosen() {
        if (turns < 1 || iterationMs < 1) {
            throw new ParameterException(spec.commandLine(), "--turns and --iteration-ms must be 1 or more");
        }
        List<String> known = Comparison.ALL.stream().map(Comparison::name).toList();
        for (String name : names) {
            if (!known.contains(name)) {
                throw new ParameterException(
                        spec.commandLine(), "no race is named '" + name + "'; use one of " + known);
            }
        }
        List<Comparison> comparisons = Comparison.ALL.stream()
                .filter(comparison -> names.isEmpty() || names.contains(comparison.name()))
                .toList();
        List<Integer> offered = comparisons.stream()
                .flatMap(comparison -> comparison.sizes().stream())
                .distinct()
                .sorted()
                .toList();
        if (!offered.containsAll(sizes)) {
            throw new ParameterException(spec.commandLine(), "--size " + sizes + " is not on offer; use " + offered);
        }
        return comparisons;
    }

    private List<Integer> sizesOf(Comparison comparison) {
        return comparison.sizes().stream()
                .filter(size -> sizes.isEmpty() || sizes.contains(size))
                .toList();
    }

    private static String cpuModel() throws IOException {
        Path cpuInfo = Path.of("/proc/cpuinfo");
        List<String> lines = Files.isReadable(cpuInfo) ? Files.readAllLines(cpuInfo) : List.of();
        return lines.stream()
                .filter(line -> line.startsWith("model name"))
                .map(line -> line.substring(line.indexOf(':') + 1).strip())
                .findFirst()
                .orElse(System.getProperty("os.arch"));
    }
}
