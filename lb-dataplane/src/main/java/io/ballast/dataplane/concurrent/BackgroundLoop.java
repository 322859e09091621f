package io.ballast.dataplane.concurrent;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** A thread that runs one job on request, and again after the delay that it returns. The first request starts it. */
public final class BackgroundLoop implements AutoCloseable {
    public interface Job {
        /** Returns how long to wait before the next iteration, unless one is requested. */
        long runOnce(boolean requested);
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

    /** Completes after an iteration that began after this call. Requests during one iteration share the next. */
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

    /** Returns once the last iteration has ended. */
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
            for (long waitNs = 0; awaitIteration(waitNs); ) {
                CompletableFuture<Void> request = takeRequest();
                waitNs = job.runOnce(request != null);
                if (request != null) {
                    request.complete(null);
                }
            }
        } catch (InterruptedException e) {
            throw new IllegalStateException("nothing interrupts this thread", e);
        }
    }

    /** Returns false once it is closed and nobody waits. */
    private synchronized boolean awaitIteration(long waitNs) throws InterruptedException {
        long deadlineNs = System.nanoTime() + waitNs;
        while (next == null && !closed && deadlineNs - System.nanoTime() > 0) {
            TimeUnit.NANOSECONDS.timedWait(this, deadlineNs - System.nanoTime());
        }
        return next != null || !closed;
    }

    private synchronized @Nullable CompletableFuture<Void> takeRequest() {
        CompletableFuture<Void> request = next;
        next = null;
        return request;
    }
}
