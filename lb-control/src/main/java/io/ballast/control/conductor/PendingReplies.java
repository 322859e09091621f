package io.ballast.control.conductor;

import io.ballast.dataplane.route.Service;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.agrona.concurrent.NanoClock;

/** The replies that the conductor owes. Conductor only. */
final class PendingReplies {
    private final List<PendingReply<?>> replies = new ArrayList<>();
    private final NanoClock clock;

    PendingReplies(NanoClock clock) {
        this.clock = clock;
    }

    /** See {@link PendingReply}. */
    <T> void add(
            CompletableFuture<T> done, List<ManagedService> awaited, BooleanSupplier condition, Supplier<T> value) {
        replies.add(new PendingReply<>(done, awaited, condition, value));
    }

    /** Tells whether so much time has passed since this call. */
    BooleanSupplier after(long delayNs) {
        long startNs = clock.nanoTime();
        return () -> clock.nanoTime() - startNs >= delayNs;
    }

    /** Clients wait meanwhile, rather than be turned away or placed by a table with most of its backends missing. */
    AppliedConfig awaitFirstChecks(List<ManagedService> all, List<String> droppedEdits) {
        BooleanSupplier roundIsLate = after(Conductor.FIRST_ROUND_WAIT_NS);
        BooleanSupplier resultIsLate = after(Conductor.FIRST_RESULT_WAIT_NS);
        Map<String, Service> byName = new LinkedHashMap<>();
        List<CompletableFuture<Service>> servable = new ArrayList<>();
        for (ManagedService each : all) {
            byName.put(each.service().name(), each.service());
            BooleanSupplier checkedEnough =
                    () -> !each.awaitsFirstProbe() || (each.isServing() ? roundIsLate : resultIsLate).getAsBoolean();
            CompletableFuture<Service> ready = new CompletableFuture<>();
            add(ready, List.of(each), checkedEnough, each::service);
            servable.add(ready);
        }
        CompletableFuture<Boolean> checked = new CompletableFuture<>();
        add(checked, all, () -> all.stream().noneMatch(ManagedService::awaitsFirstProbe), () -> true);
        return new AppliedConfig(byName, droppedEdits, List.of(), servable, checked);
    }

    /** Call with no change left unpublished. */
    void giveThoseDue() {
        replies.removeIf(PendingReply::tryGive);
    }

    void failAll(Throwable cause) {
        replies.forEach(reply -> reply.fail(cause));
        replies.clear();
    }

    boolean isEmpty() {
        return replies.isEmpty();
    }
}
