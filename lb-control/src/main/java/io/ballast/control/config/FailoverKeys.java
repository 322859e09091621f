package io.ballast.control.config;

import io.ballast.control.config.schema.Fields;
import io.ballast.control.config.schema.Key;
import io.ballast.control.config.schema.Type;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;

/** The keys of a service that make up its {@link Failover}. */
final class FailoverKeys {
    private static final Key<ServiceConfig, OpenConnections> ON_BACKEND_DOWN = key(
            "on-backend-down", Scalars.oneOf(OpenConnections.values()), OpenConnections.KEEP, Failover::onBackendDown);
    private static final Key<ServiceConfig, OpenConnections> ON_BACKEND_REMOVED = key(
            "on-backend-removed",
            Scalars.oneOf(OpenConnections.values()),
            OpenConnections.KEEP,
            Failover::onBackendRemoved);
    private static final Key<ServiceConfig, WhenAllDown> WHEN_ALL_DOWN =
            key("when-all-down", Scalars.oneOf(WhenAllDown.values()), WhenAllDown.REJECT, Failover::whenAllDown);
    private static final Key<ServiceConfig, Failback> FAILBACK =
            key("failback", Scalars.oneOf(Failback.values()), Failback.KEEP, Failover::failback);
    private static final Key<ServiceConfig, Optional<OutlierConfig>> OUTLIERS = ForwardingKeys.withSockets(
            key("outliers", new OrOff<>(OutlierKeys.SECTION), Optional.empty(), Failover::outliers));
    private static final Key<ServiceConfig, Duration> SLOW_START =
            ForwardingKeys.withSockets(key("slow-start", Durations.atLeast(0), Duration.ZERO, Failover::slowStart));

    static final List<Key<ServiceConfig, ?>> ALL =
            List.of(ON_BACKEND_DOWN, ON_BACKEND_REMOVED, WHEN_ALL_DOWN, FAILBACK, OUTLIERS, SLOW_START);

    private FailoverKeys() {}

    static Failover build(Fields<ServiceConfig> fields) {
        return new Failover(
                fields.get(ON_BACKEND_DOWN),
                fields.get(ON_BACKEND_REMOVED),
                fields.get(WHEN_ALL_DOWN),
                fields.get(FAILBACK),
                fields.get(OUTLIERS),
                fields.get(SLOW_START));
    }

    private static <T> Key<ServiceConfig, T> key(
            String name, Type<T> type, T defaultValue, Function<Failover, T> getter) {
        return Key.of(name, type, defaultValue, getter.compose(ServiceConfig::failover));
    }
}
