package io.ballast.dataplane;

import io.ballast.dataplane.handover.Parcel;
import io.ballast.dataplane.relay.Mover;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Service;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Moves connections out of and into this process, a batch at a time. One thread uses it, and its calls wait for the
 * workers. Only io_uring and epoll can do this.
 */
public final class Handover {
    private static final long SETTLE_TIMEOUT_NS = TimeUnit.SECONDS.toNanos(5);

    /** A connection from another process, and what it belongs to here. */
    public record Arrival(
            Parcel parcel, Service service, @Nullable Backend backend) {}

    private final List<Worker> workers;
    private int current;

    Handover(List<Worker> workers) {
        this.workers = workers;
    }

    /**
     * Brings some connections to rest. Unless this returns none, because there are none, {@link #release} or {@link
     * #resume} must follow.
     *
     * @param all also takes connections that no backend has answered yet
     */
    public List<Parcel> freeze(int most, boolean all) throws IOException {
        for (int empty = 0; empty < workers.size(); ) {
            current = (current + 1) % workers.size();
            if (ask(mover -> mover.suspend(most, all)) == 0) {
                empty++;
                continue;
            }
            List<Parcel> parcels = awaitRest();
            if (!parcels.isEmpty()) {
                return parcels;
            }
        }
        return List.of();
    }

    private List<Parcel> awaitRest() throws IOException {
        for (long startNs = System.nanoTime(); System.nanoTime() - startNs < SETTLE_TIMEOUT_NS; ) {
            Optional<List<Parcel>> parcels = ask(mover -> Optional.ofNullable(mover.freeze()));
            if (parcels.isPresent()) {
                return parcels.get();
            }
        }
        resume();
        throw new IOException("the kernel did not cancel a connection's operations");
    }

    /** Returns once this process has closed its descriptors of the frozen batch. */
    public void release() {
        workers.get(current).submit(worker -> worker.relay().mover().release()).join();
        // io_uring closes them with its next submission.
        workers.get(current).submit(worker -> {}).join();
    }

    public void resume() {
        workers.get(current).submit(worker -> worker.relay().mover().resume()).join();
    }

    /** Carries on with a batch, whatever the limits. The descriptors are the data plane's from now on. */
    public void adopt(List<Arrival> arrivals) {
        current = (current + 1) % workers.size();
        workers.get(current).submit(worker -> arrivals.forEach(worker::adopt)).join();
    }

    private <T> T ask(Function<Mover, T> question) {
        Worker worker = workers.get(current);
        return CompletableFuture.supplyAsync(() -> question.apply(worker.relay().mover()), worker::execute)
                .join();
    }
}
