package io.ballast.bench.race;

import static java.util.Objects.requireNonNull;

import io.ballast.bench.rig.BallastProcess;
import io.ballast.bench.rig.Child;
import io.ballast.bench.rig.Cores;
import io.ballast.bench.rig.Figures;
import io.ballast.bench.rig.Line;
import io.ballast.bench.rig.Outcome;
import io.ballast.bench.rig.Placement;
import io.ballast.bench.rig.Positive;
import io.ballast.bench.rig.Programs;
import io.ballast.bench.rig.TcpLoad;
import io.ballast.core.flow.Endpoint;
import java.io.IOException;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.DoubleStream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** The race across network namespaces, in which the whole machine's CPU counts, since the kernel's belongs to no process. */
@Command(
        name = "kernel",
        sortOptions = false,
        description =
                "CPU added to plain routing by forwarding in the kernel, the proxy and HAProxy. Needs root. Exits 1 on errors.")
public final class KernelRace implements Callable<Integer> {
    private static final int BACKENDS = 4;
    private static final int PORT = 7000;
    private static final Map<Workload, TcpLoad.Shape> SHAPES = new EnumMap<>(Map.of(
            Workload.MESSAGES,
            TcpLoad.Shape.MESSAGES,
            Workload.CONNECTIONS,
            TcpLoad.Shape.CONNECTIONS,
            Workload.BULK,
            TcpLoad.Shape.BULK));

    /** The kernel frees some of a turn's memory a moment after it. */
    private static final long SETTLE_NS = TimeUnit.MILLISECONDS.toNanos(50);

    private record Way(String name, boolean ours, Line line, Endpoint front) {}

    @Mixin
    Placement placement = new Placement();

    @Option(
            names = "--rounds",
            paramLabel = "N",
            converter = Positive.Count.class,
            description = "Default: ${DEFAULT-VALUE}.")
    int rounds = 11;

    @Option(
            names = "--turn",
            paramLabel = "SECONDS",
            converter = Positive.Seconds.class,
            description = "Default: ${DEFAULT-VALUE}.")
    double turnSeconds = 1;

    @Option(
            names = "--failures",
            paramLabel = "N",
            converter = Positive.Count.class,
            description = "Default: ${DEFAULT-VALUE}.")
    int failures = 20;

    @Override
    public Integer call() throws IOException, InterruptedException {
        System.out.println(placement.describe() + "- " + Versions.of(List.of()) + "\n- " + rounds + " rounds of "
                + turnSeconds + " s turns\n");
        try (TcpLoad load = new TcpLoad(placement.load())) {
            List<Heat> heats = race(load);
            System.out.print(AddedCpu.table(heats));
            double[] delaysMs = Failover.measure(load, failures);
            System.out.println("\nWith " + Failover.BACKENDS + " backends, a failed one's clients got through "
                    + Figures.decimal(Figures.median(DoubleStream.of(delaysMs)), 0)
                    + " ms after the verdict in the median of " + failures + " failures, and "
                    + Figures.decimal(DoubleStream.of(delaysMs).max().orElseThrow(), 0) + " ms at most.");
            return heats.stream().flatMap(heat -> heat.lanes().stream()).anyMatch(lane -> lane.errors() > 0) ? 1 : 0;
        }
    }

    /** The kernel's forwarder has a line to itself, so that the others do not pay for conntrack. */
    private List<Heat> race(TcpLoad load) throws IOException, InterruptedException {
        List<Child> haproxies = new ArrayList<>();
        try (Line plain = new Line();
                Line translated = new Line();
                BallastProcess kernel = ballast(translated, "kernel");
                BallastProcess proxy = ballast(plain, "proxy")) {
            Programs.output(
                    translated.inMiddle(
                            List.of("sh", "-c", "echo 1 > /proc/sys/net/netfilter/nf_conntrack_tcp_timeout_time_wait")),
                    0);
            List<Way> ways = new ArrayList<>(List.of(
                    new Way("Plain routing", false, plain, Line.backend(0)),
                    new Way(
                            "Ballast " + kernel.status().services().get(0).forwarding(),
                            true,
                            translated,
                            Line.front(PORT)),
                    new Way("Ballast proxy, " + proxy.status().transport(), true, plain, Line.front(PORT))));
            for (boolean splice : List.of(false, true)) {
                Contender haproxy = Contender.haproxy(
                        splice, placement.proxy(), Line.backends(BACKENDS), Line.MIDDLE, plain::inMiddle);
                haproxies.add(haproxy.child());
                ways.add(new Way(haproxy.name(), false, plain, Line.front(haproxy.port())));
            }
            List<Heat> heats = new ArrayList<>();
            for (Workload workload : SHAPES.keySet()) {
                heats.add(heat(workload, ways, load));
            }
            return heats;
        } finally {
            haproxies.forEach(Child::close);
        }
    }

    private BallastProcess ballast(Line line, String forwarding) throws IOException {
        Cores cores = placement.proxy();
        return new BallastProcess(
                line.inMiddle(cores.pin()),
                Map.of("workers", cores.count()),
                Map.of(
                        "listen",
                        Line.front(PORT).toString(),
                        "forwarding",
                        forwarding,
                        "backends",
                        Line.backends(BACKENDS),
                        "health",
                        Map.of("type", "none")));
    }

    private Heat heat(Workload workload, List<Way> ways, TcpLoad load) throws IOException, InterruptedException {
        TcpLoad.Shape shape = requireNonNull(SHAPES.get(workload));
        List<Heat.Lane> lanes = new ArrayList<>();
        for (Way way : ways) {
            load.run(shape, way.line(), way.front(), BACKENDS, turnSeconds * (way.ours() ? 4 : 0.3));
            lanes.add(new Heat.Lane(way.name(), way.ours(), new ArrayList<>(), 0));
        }
        for (int round = 0; round < rounds; round++) {
            for (int i = 0; i < ways.size(); i++) {
                MachineCpu before = MachineCpu.now();
                Outcome outcome =
                        load.run(shape, ways.get(i).line(), ways.get(i).front(), BACKENDS, turnSeconds);
                LockSupport.parkNanos(SETTLE_NS);
                lanes.get(i).turns().add(new Heat.Turn(outcome, MachineCpu.now().busyNsSince(before)));
            }
        }
        return new Heat(workload, lanes);
    }
}
