package io.ballast.dataplane.concurrent;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** A thread that does one job, when asked and when the job says. It starts with the first request. */
public final class BackgroundLoop implements AutoCloseable {
    public interface Job {
        /** Returns how long to wait before the next turn, unless one is asked for. */
        long runOnce(boolean asked);
    }

    private final Job job;
    private final Thread thread;
    private @Nullable CompletableFuture<Void> next;
    private boolean started;
    private boolean closed;

    public BackgroundLoop(String name, Job job) {
        this.job = job;
        this.thread = new Thread(this::run, name);
        thread.setDaemon(true);
    }

    /** Completes after a turn that began after this call. All the requests made during one turn share the next. */
    public synchronized CompletableFuture<Void> request() {
        if (closed) {
            return CompletableFuture.allOf();
        }
        if (next == null) {
            next = new CompletableFuture<>();
            notifyAll();
        }
        if (!started) {
            started = true;
            thread.start();
        }
        return next;
    }

    /** Returns once the last turn has ended. */
    @Override
    public void close() {
        synchronized (this) {
            closed = true;
            notifyAll();
        }
        try {
            thread.join();
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private void run() {
        try {
            for (long waitNs = 0; awaitTurn(waitNs); ) {
                CompletableFuture<Void> asked = takeRequest();
                waitNs = job.runOnce(asked != null);
                if (asked != null) {
                    asked.complete(null);
                }
            }
        } catch (InterruptedException e) {
            throw new IllegalStateException("nothing interrupts this thread", e);
        }
    }

    /** Returns false once it is closed and nobody waits. */
    private synchronized boolean awaitTurn(long waitNs) throws InterruptedException {
        long deadlineNs = System.nanoTime() + waitNs;
        while (next == null && !closed && deadlineNs - System.nanoTime() > 0) {
            TimeUnit.NANOSECONDS.timedWait(this, deadlineNs - System.nanoTime());
        }
        return next != null || !closed;
    }

    private synchronized @Nullable CompletableFuture<Void> takeRequest() {
        CompletableFuture<Void> asked = next;
        next = null;
        return asked;
    }
}
