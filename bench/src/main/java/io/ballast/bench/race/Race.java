package io.ballast.bench.race;

import io.ballast.bench.rig.Cores;
import io.ballast.bench.rig.Outcome;
import io.ballast.bench.rig.Placement;
import io.ballast.bench.rig.Ports;
import io.ballast.bench.rig.Positive;
import io.ballast.bench.rig.TcpLoad;
import io.ballast.bench.rig.Usage;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The race. All contenders stay up and take short turns, because a machine's speed drifts. */
@Command(
        name = "race",
        sortOptions = false,
        description =
                "Ballast, HAProxy and nginx in interleaved turns, by CPU per operation. Exits 1 if Ballast had errors.")
public final class Race implements Callable<Integer> {
    private static final int BACKENDS = 4;
    private static final double PEER_WARM_UP_SECONDS = 0.3;

    @Parameters(paramLabel = "WORKLOAD", description = "${COMPLETION-CANDIDATES}. Default: all.")
    List<Workload> workloads = List.of(Workload.values());

    @Mixin
    Placement placement = new Placement();

    @Option(names = "--transports", split = ",", paramLabel = "NAME", description = "Default: io_uring,epoll.")
    List<String> transports = List.of("io_uring", "epoll");

    @Option(
            names = "--rounds",
            paramLabel = "N",
            converter = Positive.Count.class,
            description = "Default: ${DEFAULT-VALUE}.")
    int rounds = 7;

    @Option(
            names = "--client-rounds",
            paramLabel = "N",
            converter = Positive.Count.class,
            description = "Rounds of wrk, iperf3 and redis. Default: ${DEFAULT-VALUE}.")
    int clientRounds = 3;

    @Option(
            names = "--turn",
            paramLabel = "SECONDS",
            converter = Positive.Seconds.class,
            description = "Default: ${DEFAULT-VALUE}.")
    double turnSeconds = 0.5;

    @Option(
            names = "--warm-up",
            paramLabel = "SECONDS",
            converter = Positive.Seconds.class,
            description = "For each Ballast, before each workload. Default: ${DEFAULT-VALUE}.")
    double warmUpSeconds = 5;

    @Option(
            names = "--rate",
            paramLabel = "N",
            converter = Positive.Count.class,
            description = "Messages a second in the latency workload. Default: ${DEFAULT-VALUE}.")
    int perSecond = 10_000;

    @Option(names = "--out", paramLabel = "DIR", description = "For race.md and race.svg. Default: ${DEFAULT-VALUE}.")
    Path out = Path.of("target", "race");

    @Override
    public Integer call() throws InterruptedException {
        try {
            return run().stream()
                            .flatMap(heat -> heat.lanes().stream())
                            .anyMatch(lane -> lane.ours() && lane.errors() > 0)
                    ? 1
                    : 0;
        } catch (IOException e) {
            System.err.println("race: " + e);
            return 1;
        }
    }

    List<Heat> run() throws IOException, InterruptedException {
        Files.createDirectories(out);
        String setting =
                placement.describe() + "- " + Versions.of(workloads) + "\n- " + rounds + " rounds of " + turnSeconds
                        + " s turns (" + clientRounds + " with real clients) after " + warmUpSeconds
                        + " s of warm-up; latency at "
                        + perSecond + " messages a second\n";
        System.out.print(setting + "\n" + Table.HEADER);
        List<Heat> heats = new ArrayList<>();
        try (TcpLoad load = new TcpLoad(placement.load())) {
            // The real servers keep state or take one port, so they have proxies with a single backend.
            heats.addAll(meet(
                    workloads.stream()
                            .filter(workload -> !workload.hasRealClient())
                            .toList(),
                    BACKENDS,
                    load));
            heats.addAll(meet(workloads.stream().filter(Workload::hasRealClient).toList(), 1, load));
        }
        String rows = heats.stream().map(Table::rows).collect(Collectors.joining());
        Files.writeString(out.resolve("race.md"), setting + "\n" + Table.HEADER + rows + Table.legend(heats));
        Files.writeString(
                out.resolve("race.svg"),
                Chart.of(heats, setting.lines().map(line -> line.substring(2)).toList()));
        System.out.println(Table.legend(heats) + "\nWrote race.md and race.svg in " + out);
        return heats;
    }

    private List<Heat> meet(List<Workload> programme, int backendCount, TcpLoad load)
            throws IOException, InterruptedException {
        if (programme.isEmpty()) {
            return List.of();
        }
        Cores cores = placement.proxy();
        int backendPort = Ports.freeRange(backendCount);
        List<String> backends = Ports.addresses(backendPort, backendCount);
        List<Contender> contenders = new ArrayList<>();
        try {
            for (String transport : transports) {
                contenders.add(Contender.ballast(transport, cores, backends));
            }
            contenders.add(Contender.haproxy(false, cores, backends));
            contenders.add(Contender.haproxy(true, cores, backends));
            contenders.add(Contender.nginx(cores, backends));
            List<Heat> heats = new ArrayList<>();
            for (Workload workload : programme) {
                try (Driver driver = driver(workload, load, backendPort)) {
                    Heat heat = heat(workload, driver, contenders);
                    System.out.print(Table.rows(heat));
                    heats.add(heat);
                }
            }
            return heats;
        } finally {
            contenders.forEach(contender -> contender.child().close());
        }
    }

    private Driver driver(Workload workload, TcpLoad load, int backendPort) throws IOException {
        return switch (workload) {
            case MESSAGES -> generated(load, TcpLoad.Shape.MESSAGES, backendPort);
            case PING -> generated(load, TcpLoad.Shape.PING, backendPort);
            case CONNECTIONS -> generated(load, TcpLoad.Shape.CONNECTIONS, backendPort);
            case BULK -> generated(load, TcpLoad.Shape.BULK, backendPort);
            case LATENCY -> generated(load, TcpLoad.Shape.paced(perSecond), backendPort);
            case WRK -> RealClients.wrk(placement.load(), backendPort);
            case IPERF3 -> RealClients.iperf3(placement.load(), backendPort);
            case REDIS -> RealClients.redis(placement.load(), backendPort);
        };
    }

    private static Driver generated(TcpLoad load, TcpLoad.Shape shape, int backendPort) {
        return (port, seconds) -> load.run(shape, port, backendPort, BACKENDS, seconds);
    }

    private Heat heat(Workload workload, Driver driver, List<Contender> contenders)
            throws IOException, InterruptedException {
        List<List<Heat.Turn>> turns = new ArrayList<>();
        for (Contender contender : contenders) {
            driver.drive(
                    contender.port(), contender.ours() ? warmUpSeconds : Math.min(warmUpSeconds, PEER_WARM_UP_SECONDS));
            turns.add(new ArrayList<>());
        }
        for (int round = 0; round < (workload.hasRealClient() ? clientRounds : rounds); round++) {
            for (int i = 0; i < contenders.size(); i++) {
                Usage usage = contenders.get(i).child().usage();
                long beforeNs = usage.cpuNs();
                Outcome outcome = driver.drive(contenders.get(i).port(), turnSeconds);
                turns.get(i).add(new Heat.Turn(outcome, usage.cpuNs() - beforeNs));
            }
        }
        List<Heat.Lane> lanes = new ArrayList<>();
        for (int i = 0; i < contenders.size(); i++) {
            Contender contender = contenders.get(i);
            lanes.add(new Heat.Lane(
                    contender.name(),
                    contender.ours(),
                    turns.get(i),
                    contender.child().usage().peakResidentMib()));
        }
        return new Heat(workload, lanes);
    }
}
