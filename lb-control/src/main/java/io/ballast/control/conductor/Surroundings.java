package io.ballast.control.conductor;

import io.ballast.control.dns.NameWatcher;
import io.ballast.control.health.HealthChecker;
import io.ballast.control.store.EditStore;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.route.Service;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.Supplier;
import org.agrona.concurrent.EpochClock;
import org.agrona.concurrent.NanoClock;

/**
 * All that a conductor asks of other threads. None of it blocks.
 *
 * @param barriers gives a future that completes once no worker uses a snapshot replaced before the call
 * @param evictions closes a backend's connections over a period
 */
public record Surroundings(
        HealthChecker checker,
        NameWatcher names,
        EditStore store,
        Function<String, Service> newService,
        Supplier<? extends CompletableFuture<?>> barriers,
        BiFunction<Backend, Duration, Eviction> evictions,
        NanoClock clock,
        EpochClock calendar) {

    Surroundings withChecker(HealthChecker other) {
        return new Surroundings(other, names, store, newService, barriers, evictions, clock, calendar);
    }
}
