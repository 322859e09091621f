package io.ballast.control.runtime;

import io.ballast.control.log.LogProvider;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.IntSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Stops accepting, waits for the open connections, and closes every part. The first request starts it. */
final class Shutdown {
    private static final Logger LOG = LoggerFactory.getLogger(Shutdown.class);
    private static final long LOOK_INTERVAL_NS = TimeUnit.MILLISECONDS.toNanos(20);

    private final AtomicInteger requests = new AtomicInteger();
    private final CompletableFuture<Boolean> ended = new CompletableFuture<>();
    private final Listeners listeners;
    private final Kernel kernel;
    private final IntSupplier openConnections;
    private final Parts parts;
    private volatile Duration grace;
    private volatile boolean replaced;

    Shutdown(Listeners listeners, Kernel kernel, IntSupplier proxied, Duration grace, Parts parts) {
        this.listeners = listeners;
        this.kernel = kernel;
        this.openConnections = () -> proxied.getAsInt() + kernel.openFlows();
        this.grace = grace;
        this.parts = parts;
    }

    void setGrace(Duration newGrace) {
        grace = newGrace;
    }

    /** From any thread. Never blocks. */
    void request() {
        if (requests.incrementAndGet() == 1) {
            new Thread(this::run, "ballast-shutdown").start();
        }
    }

    /** Ends a process that has been taken over. The service as a whole is not stopping. */
    void retire() {
        replaced = true;
        request();
    }

    /** Ends a process whose takeover failed, once its connections have. A signal ends the wait. */
    void outlastConnections() {
        grace = Duration.ofDays(36_500);
        for (String signal : List.of("TERM", "INT")) {
            Signals.handle(signal, this::request);
        }
        retire();
        await();
    }

    boolean isRequested() {
        return requests.get() > 0;
    }

    void await() {
        ended.join();
    }

    private void run() {
        try {
            if (!replaced) {
                Systemd.notify("STOPPING=1");
            }
            listeners.close();
            kernel.stopAccepting();
            awaitConnections();
            kernel.removeTable();
        } finally {
            parts.close();
            LOG.info("stopped");
            LogProvider.flush();
            ended.complete(true);
        }
    }

    private void awaitConnections() {
        long startNs = System.nanoTime();
        int open = openConnections.getAsInt();
        if (open > 0) {
            LOG.info(
                    "shutting down: waiting up to {} s for {}; a second signal ends the wait",
                    BigDecimal.valueOf(grace.toMillis(), 3).stripTrailingZeros().toPlainString(),
                    connections(open));
        }
        while (open > 0 && requests.get() == 1 && System.nanoTime() - startNs < grace.toNanos()) {
            LockSupport.parkNanos(LOOK_INTERVAL_NS);
            open = openConnections.getAsInt();
        }
        if (open > 0) {
            LOG.warn("closing {} still open", connections(open));
        }
    }

    private static String connections(int count) {
        return count == 1 ? "1 connection" : count + " connections";
    }
}
