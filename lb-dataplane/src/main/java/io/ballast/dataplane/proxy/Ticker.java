package io.ballast.dataplane.proxy;

import io.ballast.dataplane.proxy.relay.Relay;
import java.util.List;
import java.util.concurrent.locks.LockSupport;

/**
 * Wakes each worker when its timers are due. A loop that slept with a deadline would make the kernel set and cancel a
 * timer around every wait, so the workers sleep without one, and this thread wakes them.
 */
final class Ticker implements AutoCloseable {
    /** At most one tick per worker is queued. */
    private static final class Tick implements Runnable {
        private final Worker worker;
        private volatile boolean pending;

        Tick(Worker worker) {
            this.worker = worker;
        }

        /** Returns how long until this worker must be checked again. */
        long sendIfDue() {
            long leftNs = worker.relay().nanosToTick();
            if (leftNs > 0) {
                return leftNs;
            }
            if (!pending) {
                pending = true;
                worker.execute(this);
            }
            return Relay.TICK_NS + leftNs % Relay.TICK_NS;
        }

        @Override
        public void run() {
            pending = false;
            worker.tick();
        }
    }

    private final Thread thread;

    Ticker(List<Worker> workers) {
        List<Tick> ticks = workers.stream().map(Tick::new).toList();
        thread = new Thread(() -> run(ticks), "ticker");
        thread.setDaemon(true);
        workers.forEach(worker -> worker.execute(() -> worker.relay().onEarlierTick(() -> LockSupport.unpark(thread))));
        thread.start();
    }

    private static void run(List<Tick> ticks) {
        while (!Thread.currentThread().isInterrupted()) {
            long sleepNs = Long.MAX_VALUE;
            for (Tick tick : ticks) {
                sleepNs = Math.min(sleepNs, tick.sendIfDue());
            }
            LockSupport.parkNanos(sleepNs);
        }
    }

    @Override
    public void close() {
        thread.interrupt();
    }
}
