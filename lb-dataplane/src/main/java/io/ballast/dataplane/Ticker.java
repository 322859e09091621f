package io.ballast.dataplane;

import io.ballast.dataplane.relay.Relay;
import java.util.List;
import java.util.concurrent.locks.LockSupport;

/**
 * Gives a tick to each worker that needs one. A loop that slept with a deadline would make the kernel set and cancel a timer around
 * every wait, so the workers sleep without one, and this thread wakes them.
 */
final class Ticker implements AutoCloseable {
    /** At most one tick per worker is on its way. */
    private static final class Tick implements Runnable {
        private final Worker worker;
        private volatile boolean pending;

        Tick(Worker worker) {
            this.worker = worker;
        }

        void send() {
            if (!pending && worker.relay().needsTick()) {
                pending = true;
                worker.execute(this);
            }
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
        thread.start();
    }

    private static void run(List<Tick> ticks) {
        while (!Thread.currentThread().isInterrupted()) {
            LockSupport.parkNanos(Relay.TICK_NS);
            ticks.forEach(Tick::send);
        }
    }

    @Override
    public void close() {
        thread.interrupt();
    }
}
