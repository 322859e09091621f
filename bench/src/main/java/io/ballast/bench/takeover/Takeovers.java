package io.ballast.bench.takeover;

import io.ballast.bench.rig.BallastProcess;
import io.ballast.bench.rig.EchoBackend;
import io.ballast.bench.rig.Ports;
import io.ballast.bench.rig.Positive;
import io.ballast.bench.takeover.Succession.Setup;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** The takeover run. */
@Command(
        name = "takeover",
        description = "Takeovers in a row under open, streaming, stalled, half-closed and new connections.")
public final class Takeovers implements Callable<Integer> {
    /** Lets the stalls form again, and the waits that a takeover began end. */
    private static final long REST_MS = 300;

    private static final long SETTLE_NS = TimeUnit.SECONDS.toNanos(30);

    @Option(names = "--takeovers", converter = Positive.Count.class, description = "Default: ${DEFAULT-VALUE}.")
    int takeovers = 20;

    @Option(
            names = "--connections",
            converter = Positive.Count.class,
            description = "Each takes two descriptors here, and two in the balancer. Default: ${DEFAULT-VALUE}.")
    int connections = 5000;

    @Option(
            names = "--calm",
            paramLabel = "SECONDS",
            converter = Positive.Seconds.class,
            description = "The period with no takeover, after a warm-up half as long. Default: ${DEFAULT-VALUE}.")
    double calmSeconds = 6;

    private final List<Report.Round> rounds = new ArrayList<>();

    @Override
    public Integer call() throws IOException {
        Report report = run();
        System.out.print(report.describe());
        return report.holds() ? 0 : 1;
    }

    Report run() throws IOException {
        int backendPort = Ports.free();
        Map<String, Object> service =
                Map.of("backends", List.of(Ports.address(backendPort)), "timeouts", Map.of("half-closed", "1h"));
        try (EchoBackend backend = new EchoBackend(backendPort, (self, id) -> {});
                BallastProcess ballast =
                        new BallastProcess(List.of(), Setup.of(0).settings(), service);
                Crew crew = new Crew();
                Load load = new Load(ballast.port(), backend, crew)) {
            load.start(connections);
            crew.attempt("the warm-up", () -> checkFor(calmSeconds / 2, load));
            load.takeWaits();
            crew.attempt("the calm", () -> checkFor(calmSeconds, load));
            Load.Waits calm = load.takeWaits();
            while (rounds.size() < takeovers && crew.faults().isEmpty()) {
                takeOver(ballast, load, crew);
            }
            if (crew.faults().isEmpty()) {
                crew.attempt("the end", () -> {
                    load.finish();
                    awaitEmpty(ballast);
                });
            }
            return new Report(load.heldConnections(), calm, List.copyOf(rounds), load.totals(), crew.faults());
        }
    }

    /** Does what follows a takeover, again and again, so that the periods compare. */
    private static void checkFor(double seconds, Load load) throws IOException, InterruptedException {
        long startNs = System.nanoTime();
        do {
            load.check();
            Thread.sleep(REST_MS);
        } while (System.nanoTime() - startNs < seconds * 1e9);
    }

    private void takeOver(BallastProcess ballast, Load load, Crew crew) throws IOException {
        int generation = rounds.size() + 1;
        long bufferedBytes = awaitBuffered(ballast);
        Succession succession = new Succession(ballast, Setup.of(generation));
        crew.attempt("takeover " + generation, () -> {
            succession.awaitContact();
            Load.Waits starting = load.takeWaits();
            succession.awaitEnd();
            Load.Waits moving = load.takeWaits();
            checkFor(0, load);
            long active = active(ballast);
            if (active < load.heldConnections()) {
                throw new IOException("the new process counts " + active + " of " + load.heldConnections());
            }
            rounds.add(new Report.Round(
                    Setup.of(generation),
                    bufferedBytes,
                    succession.launchToExitMs(),
                    succession.contactToExitMs(),
                    starting,
                    moving,
                    load.takeWaits()));
        });
        if (!crew.faults().isEmpty()) {
            System.err.print(succession.logs());
        }
    }

    private static long awaitBuffered(BallastProcess ballast) throws IOException {
        for (long startNs = System.nanoTime(); System.nanoTime() - startNs < SETTLE_NS; ) {
            long bytes = BallastProcess.sum(ballast.scrape(), "ballast_buffered_bytes");
            if (bytes > 0) {
                return bytes;
            }
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(REST_MS));
        }
        throw new IOException("no bytes wait in the balancer, so a takeover would not show that they move");
    }

    private static void awaitEmpty(BallastProcess ballast) throws IOException, InterruptedException {
        for (long startNs = System.nanoTime(); active(ballast) != 0; Thread.sleep(20)) {
            if (System.nanoTime() - startNs > SETTLE_NS) {
                throw new IOException("the balancer still counts " + active(ballast) + " connections");
            }
        }
    }

    private static long active(BallastProcess ballast) throws IOException {
        return BallastProcess.sum(ballast.scrape(), "ballast_connections_active");
    }
}
