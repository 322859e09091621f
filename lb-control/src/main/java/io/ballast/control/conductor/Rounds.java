package io.ballast.control.conductor;

import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Numbers the batches of changes, and knows which of them every worker has seen. Conductor only.
 *
 * <p>At most one barrier is under way, and it covers every round published before it began.
 */
final class Rounds {
    private final Supplier<? extends CompletableFuture<?>> barriers;
    private final Runnable wake;
    private @Nullable CompletableFuture<?> barrier;
    private long published;
    private long covered;
    private long passed;

    Rounds(Supplier<? extends CompletableFuture<?>> barriers, Runnable wake) {
        this.barriers = barriers;
        this.wake = wake;
    }

    /** The round that the changes made now will be part of. */
    long next() {
        return published + 1;
    }

    long published() {
        return published;
    }

    /** No worker uses a snapshot older than this round's. */
    long passed() {
        return passed;
    }

    void onPublished() {
        published++;
    }

    /** Returns whether {@link #passed} has risen. */
    @SuppressWarnings("FutureReturnValueIgnored") // The callback only unparks; the barrier itself is kept.
    boolean advance() {
        if (barrier == null && covered < published) {
            covered = published;
            barrier = barriers.get();
            barrier.whenComplete((result, failure) -> wake.run());
        }
        if (barrier == null || !barrier.isDone()) {
            return false;
        }
        barrier = null;
        passed = covered;
        return true;
    }
}
