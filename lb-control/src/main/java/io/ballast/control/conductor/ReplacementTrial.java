package io.ballast.control.conductor;

import io.ballast.control.api.Health;
import io.ballast.control.config.BackendSettings;
import io.ballast.control.error.RefusalException;
import io.ballast.control.error.RefusalException.Kind;
import io.ballast.control.health.Check;
import io.ballast.control.health.HealthChecker;
import io.ballast.control.health.ProbeResult;
import io.ballast.control.state.BackendSpec;
import io.ballast.control.state.DesiredService;
import io.ballast.core.flow.Endpoint;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.TimeUnit;

/**
 * Checks backends that are about to replace all of a service's serving ones, before the edit is made, so that a wrong list is
 * refused rather than put in force. The conductor makes it, any thread runs it, and results arrive on the
 * checker's.
 */
final class ReplacementTrial {
    private final String service;
    private final CompletableFuture<Boolean> passed = new CompletableFuture<>();
    private final Map<Endpoint, String> failures =
            new ConcurrentSkipListMap<>(Comparator.comparing(Endpoint::toString));

    private final Map<Endpoint, Check> candidates = new HashMap<>();
    private final boolean empty;
    private boolean safe;

    ReplacementTrial(ManagedService running, DesiredService next) {
        service = next.name();
        empty = next.backends().isEmpty();
        // Backends that are only being tried anyway are no loss.
        safe = !running.isKeepingOldSnapshot()
                && running.desired().backends().keySet().stream()
                        .flatMap(each -> running.find(each).stream())
                        .noneMatch(ManagedBackend::isEligible);
        for (Map.Entry<Endpoint, BackendSpec> each : next.backends().entrySet()) {
            BackendSettings settings = each.getValue().settings();
            if (!settings.draining() && settings.weight() > 0) {
                Check check = Check.of(next.config(), each.getKey(), each.getValue());
                Optional<BackendHealth> known = running.find(each.getKey()).map(ManagedBackend::health);
                safe |= check == null
                        || known.filter(health -> health.state().health() == Health.UP)
                                .isPresent();
                if (known.filter(BackendHealth::isDown).isPresent()) {
                    failures.put(
                            each.getKey(), String.valueOf(known.get().state().reason()));
                } else if (check != null) {
                    candidates.put(each.getKey(), check);
                }
            }
        }
    }

    /** Completes once it is known that something would serve, or that nothing healthy does now. Otherwise it fails with a {@link RefusalException}. */
    CompletableFuture<Boolean> run(HealthChecker checker) {
        if (safe) {
            return CompletableFuture.completedFuture(true);
        }
        int all = failures.size() + candidates.size();
        List<HealthChecker.Watch> watches = new ArrayList<>();
        candidates.forEach((address, check) -> watches.add(checker.watch(service, check, result -> {
            if (result.outcome() == ProbeResult.Outcome.PASSED) {
                passed.complete(true);
            } else if (result.outcome() != ProbeResult.Outcome.INTERRUPTED) {
                failures.put(address, result.reason());
                completeIfFailed(all);
            }
        })));
        completeIfFailed(all);
        return passed.completeOnTimeout(false, Conductor.FIRST_RESULT_WAIT_NS, TimeUnit.NANOSECONDS)
                .thenApply(anyPassed -> {
                    watches.forEach(HealthChecker.Watch::cancel);
                    if (!anyPassed) {
                        throw refusal(all);
                    }
                    return true;
                });
    }

    private void completeIfFailed(int all) {
        if (failures.size() == all) {
            passed.complete(false);
        }
    }

    private RefusalException refusal(int all) {
        return new RefusalException(
                Kind.FAILED,
                "with these backends nothing would serve " + service + ", since " + cause(all)
                        + ". Nothing was changed; correct the list, or use `backend add` and `backend remove`");
    }

    private String cause(int all) {
        if (all == 0) {
            return empty ? "they stand for no address now" : "all of them are draining or have weight 0";
        }
        return failures.entrySet().stream()
                .findFirst()
                .map(first -> "none passes its health check (" + first.getKey() + ": " + first.getValue() + ")")
                .orElse("none has answered its health check");
    }
}
