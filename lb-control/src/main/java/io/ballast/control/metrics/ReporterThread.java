package io.ballast.control.metrics;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The thread that owns a {@link Reporter}, so that no scrape, however large, delays a probe or an edit. */
@SuppressWarnings("FutureReturnValueIgnored") // The periodic tasks end with the thread.
public final class ReporterThread implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(ReporterThread.class);
    private static final long DRAIN_INTERVAL_MS = 20;

    /** A worker's ring still holds this much of a burst that starts at 100,000 samples a second. */
    private static final long IDLE_DRAIN_INTERVAL_MS = 200;

    private static final long FORGET_INTERVAL_MS = 5000;

    private final ScheduledExecutorService thread =
            Executors.newSingleThreadScheduledExecutor(task -> new Thread(task, "ballast-reporter"));
    private final Reporter reporter;
    private final Supplier<? extends CompletableFuture<?>> refresh;
    private long samples;

    /** Each report waits for a {@code refresh} of the counts that the kernel keeps. */
    public ReporterThread(Reporter reporter, Supplier<? extends CompletableFuture<?>> refresh) {
        this.refresh = refresh;
        this.reporter = reporter;
        thread.execute(this::drain);
        thread.scheduleWithFixedDelay(
                reporter::forgetRemoved, FORGET_INTERVAL_MS, FORGET_INTERVAL_MS, TimeUnit.MILLISECONDS);
    }

    /** From any thread. The callers bound the queue: each waiting report holds one of a server's connections. */
    public <T> CompletableFuture<T> ask(Function<Reporter, T> report) {
        return refresh.get().thenApplyAsync(fresh -> report.apply(reporter), thread);
    }

    @Override
    public void close() {
        thread.shutdownNow();
    }

    private void drain() {
        long before = samples;
        try {
            samples = reporter.drainSamples();
        } catch (RuntimeException e) {
            LOG.error("latency samples were lost", e);
        }
        long delayMs = samples == before ? IDLE_DRAIN_INTERVAL_MS : DRAIN_INTERVAL_MS;
        thread.schedule(this::drain, delayMs, TimeUnit.MILLISECONDS);
    }
}
