package io.ballast.bench.chaos;

import io.ballast.bench.rig.BallastProcess;
import io.ballast.control.api.Json;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.LongAdder;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** The chaos run. */
@Command(
        name = "chaos",
        description =
                "Checksummed connections, some reset by either end, while backends are killed, restarted, drained and edited.")
public final class Chaos implements Callable<Integer> {
    private static final int CLIENTS = 32;
    private static final long STRIKE_INTERVAL_MS = 40;
    private static final long MAX_RUN_NS = TimeUnit.MINUTES.toNanos(15);
    private static final long SETTLE_NS = TimeUnit.SECONDS.toNanos(30);

    /** What the balancer holds, which must be the same before and after. */
    public record Holdings(long descriptors, long connections, long backendConnections, long bufferedBytes) {
        static Holdings of(BallastProcess ballast) throws IOException {
            String scrape = ballast.scrape();
            return new Holdings(
                    ballast.child().descriptors(),
                    BallastProcess.sum(scrape, "ballast_connections_active"),
                    BallastProcess.sum(scrape, "ballast_backend_connections_active"),
                    BallastProcess.sum(scrape, "ballast_buffered_bytes"));
        }
    }

    /** The figures of a run. {@code faults} are breaks that no kill explains, hangs, wrong bytes and FINs on unfinished streams. */
    public record Report(
            long intact,
            long aborted,
            long brokenByKills,
            List<String> faults,
            long echoedBytes,
            long kills,
            long edits,
            long countedAsClosed,
            Holdings before,
            Holdings after) {}

    @Option(names = "--connections", description = "Default: ${DEFAULT-VALUE}.")
    int connections = 200_000;

    @Option(names = "--transport", description = "Default: ${DEFAULT-VALUE}.")
    String transport = "auto";

    @Option(names = "--seed", description = "Default: ${DEFAULT-VALUE}.")
    long seed = 1;

    private final AtomicLong begun = new AtomicLong();
    private final LongAdder intact = new LongAdder();
    private final LongAdder aborted = new LongAdder();
    private final LongAdder brokenByKills = new LongAdder();
    private final LongAdder echoedBytes = new LongAdder();
    private final List<String> faults = new CopyOnWriteArrayList<>();
    private final FinishedStreams finished = new FinishedStreams(id -> addFault(id, Outcome.FALSE_END));

    @Override
    public Integer call() throws IOException, InterruptedException {
        Report report = run();
        System.out.println(Json.writePretty(report));
        boolean holds = report.faults().isEmpty()
                && report.countedAsClosed() == connections
                && report.after().equals(report.before());
        return holds ? 0 : 1;
    }

    Report run() throws IOException, InterruptedException {
        ExecutorService threads = Executors.newCachedThreadPool();
        try (Havoc havoc = new Havoc(seed, finished);
                BallastProcess ballast = start(havoc)) {
            Holdings before = leastOf(ballast);
            long startNs = System.nanoTime();
            CountDownLatch clients = new CountDownLatch(CLIENTS);
            for (int i = 0; i < CLIENTS; i++) {
                threads.execute(() -> {
                    converse(ballast.port(), havoc, threads, startNs);
                    clients.countDown();
                });
            }
            while (!clients.await(STRIKE_INTERVAL_MS, TimeUnit.MILLISECONDS)) {
                havoc.strike(ballast);
            }
            Holdings after = leastOf(ballast);
            for (long endNs = System.nanoTime(); !after.equals(before) && System.nanoTime() - endNs < SETTLE_NS; ) {
                after = leastOf(ballast);
            }
            long closed = BallastProcess.sum(ballast.scrape(), "ballast_connections_closed_total");
            return new Report(
                    intact.sum(),
                    aborted.sum(),
                    brokenByKills.sum(),
                    List.copyOf(faults),
                    echoedBytes.sum(),
                    havoc.kills(),
                    havoc.edits(),
                    closed,
                    before,
                    after);
        } finally {
            threads.shutdownNow();
        }
    }

    private BallastProcess start(Havoc havoc) throws IOException {
        Map<String, Object> health = Map.of("interval", "200ms", "timeout", "10s", "rise", 1, "fall", 2);
        return new BallastProcess(
                List.of(),
                Map.of("transport", transport, "workers", 2),
                Map.of(
                        "backends",
                        havoc.addresses(),
                        "health",
                        health,
                        "retries",
                        Havoc.BACKENDS - 1,
                        "timeouts",
                        Map.of("connect", "10s")));
    }

    /** Probes and scrapes borrow descriptors for a moment, so this takes the least of several looks. */
    private static Holdings leastOf(BallastProcess ballast) throws IOException, InterruptedException {
        Holdings least = Holdings.of(ballast);
        for (int look = 0; look < 20; look++) {
            Thread.sleep(15);
            long descriptors = Math.min(least.descriptors(), ballast.child().descriptors());
            least = new Holdings(descriptors, least.connections(), least.backendConnections(), least.bufferedBytes());
        }
        return least;
    }

    private void converse(int port, Havoc havoc, Executor threads, long startNs) {
        for (long number;
                faults.isEmpty()
                        && System.nanoTime() - startNs < MAX_RUN_NS
                        && (number = begun.getAndIncrement()) < connections; ) {
            long id = seed << 32 | number;
            long began = havoc.now();
            Conversation conversation = new Conversation(id, threads);
            Outcome outcome = conversation.hold(port, havoc, finished);
            boolean explained = havoc.explainsBreak(id, began);
            echoedBytes.add(conversation.echoedBytes());
            if (outcome == Outcome.INTACT) {
                intact.increment();
            } else if (outcome == Outcome.ABORTED) {
                aborted.increment();
            } else if (outcome == Outcome.BROKEN && explained) {
                brokenByKills.increment();
            } else {
                addFault(id, outcome);
            }
        }
    }

    private void addFault(long id, Outcome outcome) {
        faults.add("connection " + (int) id + ": " + Json.name(outcome));
    }
}
