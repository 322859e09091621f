package io.ballast.control.discovery;

import static java.util.Objects.requireNonNull;

import io.ballast.control.config.BackendReference;
import io.ballast.control.state.DesiredService;
import io.ballast.control.state.DiscoveredBackend;
import io.ballast.control.time.Countdown;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;

/** Asks a source once about entries that have no backends yet, before the conductor starts to watch them. Any thread may call it. */
public record FirstLookups(BackendSource source) {
    private static final Duration TIMEOUT = Duration.ofSeconds(10);

    /** {@code failure} says why there are no backends, if there are none. */
    public record Found(List<DiscoveredBackend> backends, String failure, boolean timedOut) {}

    /** Never blocks, and never fails. */
    public CompletableFuture<Found> lookUp(BackendReference reference) {
        CompletableFuture<List<DiscoveredBackend>> lookup = source.lookUp(reference);
        new Countdown(TIMEOUT, System::nanoTime).failWhenOver(lookup);
        return lookup.handle((backends, failure) -> {
            if (failure == null) {
                return new Found(backends, "", false);
            }
            Throwable cause = Objects.requireNonNullElse(
                    failure instanceof CompletionException ? failure.getCause() : null, failure);
            String reason = Objects.requireNonNullElse(cause.getMessage(), "no answer in time");
            return new Found(
                    List.of(),
                    reference.describe() + " does not resolve (" + reason + ")",
                    cause instanceof TimeoutException);
        });
    }

    /** Looks all such entries up at once, and waits for the answers. */
    public List<DesiredService> complete(List<DesiredService> services, Consumer<String> warnings) {
        Map<BackendReference, CompletableFuture<Found>> lookups = new LinkedHashMap<>();
        services.forEach(service -> service.discovered().forEach((reference, backends) -> {
            if (backends.isEmpty()) {
                lookups.computeIfAbsent(reference, this::lookUp);
            }
        }));
        return services.stream()
                .map(service -> complete(service, lookups, warnings))
                .toList();
    }

    private static DesiredService complete(
            DesiredService service,
            Map<BackendReference, CompletableFuture<Found>> lookups,
            Consumer<String> warnings) {
        Map<BackendReference, List<DiscoveredBackend>> answers = new HashMap<>();
        service.discovered().forEach((reference, backends) -> {
            if (backends.isEmpty()) {
                Found found = requireNonNull(lookups.get(reference)).join();
                answers.put(reference, found.backends());
                if (found.backends().isEmpty()) {
                    warnings.accept(service.name() + ": " + found.failure() + "; its backends join once it does");
                }
            }
        });
        DesiredService completed = service.withDiscovered(answers);
        completed.overlaps().forEach(warnings);
        return completed;
    }
}
