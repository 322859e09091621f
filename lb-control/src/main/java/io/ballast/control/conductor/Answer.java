package io.ballast.control.conductor;

import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;

/** A reply that waits for a condition, and then for every worker to see what was published by then. Conductor only. */
final class Answer<T> {
    private static final long UNSETTLED = Long.MAX_VALUE;

    private final CompletableFuture<T> future;
    private final BooleanSupplier settled;
    private final Supplier<T> value;
    private long round = UNSETTLED;

    Answer(CompletableFuture<T> future, BooleanSupplier settled, Supplier<T> value) {
        this.future = future;
        this.settled = settled;
        this.value = value;
    }

    /** Call with no change left unpublished. Returns whether the reply has been given. */
    boolean tryGive(Rounds rounds) {
        if (round == UNSETTLED && settled.getAsBoolean()) {
            round = rounds.published();
        }
        if (round <= rounds.passed()) {
            future.complete(value.get());
        }
        return future.isDone();
    }

    void fail(Throwable cause) {
        future.completeExceptionally(cause);
    }
}
