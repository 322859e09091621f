package io.ballast.control.conductor;

import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.store.EditRecord;
import io.ballast.control.store.EditStore;
import io.ballast.control.store.Edition;
import io.ballast.control.store.OutdatedException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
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
 * the next, which is why a slow store delays edits but does not limit their rate.
 *
 * <p>In a fleet, other nodes write the store too. A batch starts from its latest edition, and if another node's save
 * comes first, the batch is proposed again on top of that.
 */
final class Ledger {
    private static final Logger LOG = LoggerFactory.getLogger(Ledger.class);
    private static final int MAX_ATTEMPTS = 100;

    /** A change of the plans, which go by their services' names. It may be proposed more than once. */
    interface Change {
        /** Alters the plans, or throws and leaves them be. Returns what to do once they are in force. */
        Runnable propose(Map<String, Plan> plans);
    }

    /** In a fleet, a batch is of one kind. */
    enum Kind {
        EDIT,
        /** It also drops the fleet's edits that this node leaves out. */
        CLEAR,
        /** It writes nothing to a fleet's store, and so works without it. */
        RELOAD
    }

    private record Request(Kind kind, Change change, CompletableFuture<?> done) {}

    private record Batch(
            Map<String, Plan> plans, List<Request> requests, List<Runnable> sequels, CompletableFuture<?> saved) {}

    private final EditStore store;
    private final Supplier<Map<String, Plan>> inForce;
    private final Consumer<Map<String, Plan>> adopt;
    private final Runnable wake;
    private final SharedEdits shared = new SharedEdits();
    private final List<Request> waiting = new ArrayList<>();
    private @Nullable Batch saving;
    private @Nullable Edition edition;
    private int attempts;
    private volatile boolean frozen;

    Ledger(EditStore store, Supplier<Map<String, Plan>> inForce, Consumer<Map<String, Plan>> adopt, Runnable wake) {
        this.store = store;
        this.inForce = inForce;
        this.adopt = adopt;
        this.wake = wake;
        store.onNews(wake);
    }

    /** Fails {@code done} if the change is refused or cannot be stored. */
    void submit(Kind kind, Change change, CompletableFuture<?> done) {
        refuseIfFrozen();
        if (waiting.size() >= Conductor.QUEUE_CAPACITY) {
            throw new ApiException(Code.UNAVAILABLE, "too many edits are waiting to be stored; try again");
        }
        waiting.add(new Request(kind, change, done));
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

    /** The fleet's edition that the plans in force have taken in; null without a fleet. */
    @Nullable
    Edition edition() {
        return edition;
    }

    /** Returns whether a batch has been settled, after which there may be more to do. */
    boolean advance() {
        if (saving == null) {
            Edition latest = store.latest();
            if (latest != null && !latest.equals(edition)) {
                takeIn(latest);
                return true;
            }
            saving = waiting.isEmpty() ? null : propose();
        }
        Batch batch = saving;
        if (batch == null || !batch.saved().isDone()) {
            return false;
        }
        saving = null;
        try {
            settle(batch);
        } catch (ApiException refusal) {
            fail(batch, refusal);
        } catch (RuntimeException fault) {
            fail(batch, fault);
            throw fault;
        }
        return true;
    }

    private void takeIn(Edition latest) {
        edition = latest;
        Map<String, Plan> plans = new LinkedHashMap<>(inForce.get());
        shared.lay(latest, plans);
        SharedEdits.announce(latest, inForce.get().values(), plans.values());
        adopt.accept(plans);
    }

    @SuppressWarnings("FutureReturnValueIgnored") // The callback only unparks; the save itself is kept.
    private Batch propose() {
        Edition basis = edition;
        Kind kind = waiting.get(0).kind();
        List<Request> due = waiting.subList(0, (int) waiting.stream()
                .takeWhile(request -> basis == null || request.kind() == kind)
                .count());
        Map<String, Plan> plans = new LinkedHashMap<>(inForce.get());
        List<EditRecord> before = EditRecords.of(plans.values());
        List<Request> accepted = new ArrayList<>();
        List<Runnable> sequels = new ArrayList<>();
        for (Request request : due) {
            try {
                sequels.add(request.change().propose(plans));
                accepted.add(request);
            } catch (RuntimeException e) {
                request.done().completeExceptionally(e);
            }
        }
        due.clear();
        List<EditRecord> after = EditRecords.of(plans.values());
        CompletableFuture<?> saved = CompletableFuture.allOf();
        if (basis == null) {
            saved = after.equals(before) ? saved : store.save(after, null);
        } else if (kind == Kind.RELOAD) {
            shared.lay(basis, plans);
        } else if (!accepted.isEmpty()) {
            // Even a repeat is put to the store, which alone knows that it is one.
            saved = store.save(kind == Kind.CLEAR ? after : SharedEdits.merge(basis, before, after), basis);
        }
        saved.whenComplete((result, failure) -> wake.run());
        return new Batch(plans, accepted, sequels, saved);
    }

    private void settle(Batch batch) {
        Throwable failure = batch.saved()
                .handle((result, thrown) -> Optional.ofNullable(
                        thrown instanceof CompletionException wrapper ? wrapper.getCause() : thrown))
                .join()
                .orElse(null);
        if (failure instanceof OutdatedException && ++attempts < MAX_ATTEMPTS) {
            waiting.addAll(0, batch.requests());
            return;
        }
        attempts = 0;
        if (failure != null) {
            ApiException refusal = failure instanceof ApiException worded
                    ? worded
                    : new ApiException(
                            Code.FAILED, failure.getMessage() + ". Nothing was changed; mend that and try again");
            LOG.warn("{}", refusal.getMessage());
            throw refusal;
        }
        adopt.accept(batch.plans());
        batch.sequels().forEach(Runnable::run);
    }

    private static void fail(Batch batch, RuntimeException cause) {
        batch.requests().forEach(request -> request.done().completeExceptionally(cause));
    }
}
