package io.ballast.control.runtime;

import io.ballast.control.conductor.Plan;
import io.ballast.control.config.HostPort;
import io.ballast.control.dns.NameWatcher;
import io.ballast.control.time.Countdown;
import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;

/** Gives backends' names their first addresses. From then on the conductor follows them. */
final class Resolver {
    private static final Duration LOOKUP_TIMEOUT = Duration.ofSeconds(10);

    /** {@code failure} says why there are no addresses, if there are none. */
    record Found(List<Endpoint> addresses, String failure, boolean timedOut) {}

    private final NameWatcher watcher;

    Resolver(NameWatcher watcher) {
        this.watcher = watcher;
    }

    /** Never blocks, and never fails. */
    CompletableFuture<Found> lookUp(HostPort name) {
        CompletableFuture<Set<IpAddress>> lookup = watcher.resolve(name.host());
        failAfter(new Countdown(LOOKUP_TIMEOUT, System::nanoTime), lookup);
        return lookup.handle((addresses, failure) -> failure == null
                ? new Found(Plan.endpoints(name, addresses), "", false)
                : new Found(
                        List.of(),
                        "the name '" + name.host() + "' does not resolve ("
                                + Objects.requireNonNullElse(failure.getMessage(), "no answer in time") + ")",
                        failure instanceof TimeoutException));
    }

    static void failAfter(Countdown timeout, CompletableFuture<?> lookup) {
        if (lookup.isDone()) {
            return;
        }
        CompletableFuture.delayedExecutor(timeout.stepNs(), TimeUnit.NANOSECONDS, Runnable::run)
                .execute(() -> {
                    if (timeout.tick()) {
                        lookup.completeExceptionally(new TimeoutException());
                    }
                    failAfter(timeout, lookup);
                });
    }

    /** Looks up, all at once, the names that have no addresses yet, and waits for the answers. */
    List<Plan> resolve(List<Plan> plans, Consumer<String> warnings) {
        Map<HostPort, CompletableFuture<Found>> lookups = new LinkedHashMap<>();
        plans.forEach(plan -> plan.answers().forEach((name, addresses) -> {
            if (addresses.isEmpty()) {
                lookups.computeIfAbsent(name, this::lookUp);
            }
        }));
        return plans.stream().map(plan -> complete(plan, lookups, warnings)).toList();
    }

    private static Plan complete(
            Plan plan, Map<HostPort, CompletableFuture<Found>> lookups, Consumer<String> warnings) {
        Map<HostPort, List<Endpoint>> answers = new HashMap<>();
        lookups.forEach((name, lookup) -> {
            if (plan.names().contains(name) && plan.addresses(name).isEmpty()) {
                Found found = lookup.join();
                answers.put(name, found.addresses());
                if (found.addresses().isEmpty()) {
                    warnings.accept(plan.config().name() + ": " + found.failure() + "; its backends join once it does");
                }
            }
        });
        Plan resolved = plan.withAddresses(answers);
        resolved.overlaps().forEach(warnings);
        return resolved;
    }
}
