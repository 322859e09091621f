package io.ballast.control.conductor;

import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.store.EditRecord;
import io.ballast.control.store.EditStore;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Lets a change of plans take effect only once it is stored. Conductor only.
 *
 * <p>Nothing here waits for the store, so health and DNS go on meanwhile. The changes that arrive during one save share
 * the next, which is why a slow disk delays edits but does not limit their rate.
 */
final class Ledger {
    private static final Logger LOG = LoggerFactory.getLogger(Ledger.class);

    /** A change of the plans, which go by their services' names. */
    interface Change {
        /** Alters the plans, or throws and leaves them be. Returns what to do once they are in force. */
        Runnable propose(Map<String, Plan> plans);
    }

    private record Request(Change change, CompletableFuture<?> done) {}

    private record Accepted(Runnable sequel, CompletableFuture<?> done) {}

    private record Batch(Map<String, Plan> plans, List<Accepted> changes, CompletableFuture<?> saved) {}

    private final EditStore store;
    private final Supplier<Map<String, Plan>> inForce;
    private final Consumer<Map<String, Plan>> adopt;
    private final Runnable wake;
    private final List<Request> waiting = new ArrayList<>();
    private @Nullable Batch saving;
    private volatile boolean frozen;

    Ledger(EditStore store, Supplier<Map<String, Plan>> inForce, Consumer<Map<String, Plan>> adopt, Runnable wake) {
        this.store = store;
        this.inForce = inForce;
        this.adopt = adopt;
        this.wake = wake;
    }

    /** Fails {@code done} if the change is refused or cannot be stored. */
    void submit(Change change, CompletableFuture<?> done) {
        refuseIfFrozen();
        if (waiting.size() == Conductor.QUEUE_CAPACITY) {
            throw new ApiException(Code.UNAVAILABLE, "too many edits are waiting for the disk; try again");
        }
        waiting.add(new Request(change, done));
    }

    void freeze(boolean nowFrozen) {
        frozen = nowFrozen;
    }

    /** Any thread. */
    void refuseIfFrozen() {
        if (frozen) {
            throw new ApiException(Code.UNAVAILABLE, "another process is taking over; try again in a moment");
        }
    }

    boolean isIdle() {
        return saving == null && waiting.isEmpty();
    }

    /** Returns whether a batch has been settled, after which there may be more to do. */
    boolean advance() {
        if (saving == null && !waiting.isEmpty()) {
            saving = propose();
        }
        Batch batch = saving;
        if (batch == null || !batch.saved().isDone()) {
            return false;
        }
        saving = null;
        try {
            awaitSaved(batch);
            adopt.accept(batch.plans());
            batch.changes().forEach(change -> change.sequel().run());
        } catch (ApiException refusal) {
            fail(batch, refusal);
        } catch (RuntimeException fault) {
            fail(batch, fault);
            throw fault;
        }
        return true;
    }

    @SuppressWarnings("FutureReturnValueIgnored") // The callback only unparks; the save itself is kept.
    private Batch propose() {
        Map<String, Plan> plans = new LinkedHashMap<>(inForce.get());
        List<EditRecord> before = EditRecords.of(plans.values());
        List<Accepted> accepted = new ArrayList<>();
        for (Request request : waiting) {
            try {
                accepted.add(new Accepted(request.change().propose(plans), request.done()));
            } catch (RuntimeException e) {
                request.done().completeExceptionally(e);
            }
        }
        waiting.clear();
        List<EditRecord> after = EditRecords.of(plans.values());
        CompletableFuture<?> saved = after.equals(before) ? CompletableFuture.allOf() : store.save(after);
        saved.whenComplete((result, failure) -> wake.run());
        return new Batch(plans, accepted, saved);
    }

    private static void awaitSaved(Batch done) {
        try {
            done.saved().join();
        } catch (CompletionException e) {
            String message = Objects.requireNonNullElse(e.getCause(), e).getMessage()
                    + ". Nothing was changed; mend that and try again";
            LOG.warn("{}", message);
            throw new ApiException(Code.FAILED, message);
        }
    }

    private static void fail(Batch batch, RuntimeException cause) {
        batch.changes().forEach(change -> change.done().completeExceptionally(cause));
    }
}
