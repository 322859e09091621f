package io.ballast.control.config;

import java.time.Duration;
import java.util.List;
import java.util.Optional;

/** The keys under {@code health}. */
final class HealthKeys {
    private static final Key<HealthConfig, HealthType> TYPE =
            Key.of("type", Scalars.oneOf(HealthType.values(), "http", "script"), HealthType.TCP, HealthConfig::type);
    private static final Key<HealthConfig, Integer> PORT =
            whenChecking(Key.optionalInt("port", Scalars.whole(1, HostPort.MAX_PORT), HealthConfig::port));
    private static final Key<HealthConfig, Duration> INTERVAL =
            whenChecking(Key.of("interval", Durations.atLeast(10), Duration.ofSeconds(2), HealthConfig::interval));
    private static final Key<HealthConfig, Duration> TIMEOUT =
            whenChecking(Key.of("timeout", Durations.atLeast(1), Duration.ofSeconds(1), HealthConfig::timeout));
    private static final Key<HealthConfig, Integer> RISE =
            whenChecking(Key.of("rise", Scalars.whole(1, 1000), 2, HealthConfig::rise));
    private static final Key<HealthConfig, Integer> FALL =
            whenChecking(Key.of("fall", Scalars.whole(1, 1000), 3, HealthConfig::fall));

    static final Section<HealthConfig> SECTION = new Section<>(
            List.of(TYPE, PORT, INTERVAL, TIMEOUT, RISE, FALL),
            List.of("path", "status", "host", "send", "expect"),
            fields -> Optional.of(new HealthConfig(
                    fields.get(TYPE),
                    fields.findInt(PORT),
                    fields.get(INTERVAL),
                    fields.get(TIMEOUT),
                    fields.get(RISE),
                    fields.get(FALL))));

    private HealthKeys() {}

    private static <T> Key<HealthConfig, T> whenChecking(Key<HealthConfig, T> key) {
        return key.onlyWith(TYPE, List.of(HealthType.TCP));
    }
}
