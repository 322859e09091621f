package io.ballast.control.config;

import io.ballast.control.config.schema.Key;
import io.ballast.control.config.schema.ListOf;
import io.ballast.control.config.schema.Section;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/** The keys under {@code health}. */
final class HealthKeys {
    private static final Key<HealthConfig, HealthType> TYPE =
            Key.of("type", Scalars.oneOf(HealthType.values()), HealthType.TCP, HealthConfig::type);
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

    private static final Key<HealthConfig, Integer> INITIAL_RISE =
            whenChecking(Key.of("initial-rise", Scalars.whole(1, 1000), 1, HealthConfig::initialRise));
    private static final Key<HealthConfig, String> PATH = when(
            HealthType.HTTP,
            Key.of(
                    "path",
                    ProbeSpecTypes.PATH,
                    ProbeSpec.Http.DEFAULT.path(),
                    health -> health.http().path()));
    private static final Key<HealthConfig, List<StatusRange>> STATUS = when(
            HealthType.HTTP,
            Key.of(
                    "status",
                    new ListOf<>(ProbeSpecTypes.STATUS, false),
                    ProbeSpec.Http.DEFAULT.statuses(),
                    health -> health.http().statuses()));
    private static final Key<HealthConfig, String> HOST = when(
            HealthType.HTTP,
            Key.optional("host", ProbeSpecTypes.HOST, health -> health.http().host()));
    private static final Key<HealthConfig, String> SEND = when(
            HealthType.SCRIPT,
            Key.optional(
                    "send",
                    ProbeSpecTypes.EXACT_TEXT,
                    health -> Optional.of(health.script().send()).filter(text -> !text.isEmpty())));
    private static final Key<HealthConfig, String> EXPECT = when(
            HealthType.SCRIPT,
            Key.required(
                    "expect",
                    ProbeSpecTypes.EXACT_TEXT,
                    health -> health.script().expect()));

    static final Section<HealthConfig> SECTION = new Section<>(
            List.of(TYPE, PORT, INTERVAL, TIMEOUT, RISE, FALL, INITIAL_RISE, PATH, STATUS, HOST, SEND, EXPECT),
            fields -> Optional.of(new HealthConfig(
                    fields.get(TYPE),
                    fields.findInt(PORT),
                    fields.get(INTERVAL),
                    fields.get(TIMEOUT),
                    fields.get(RISE),
                    fields.get(FALL),
                    fields.get(INITIAL_RISE),
                    new ProbeSpec.Http(fields.get(PATH), fields.get(STATUS), fields.find(HOST)),
                    new ProbeSpec.Script(
                            fields.find(SEND).orElse(""), fields.find(EXPECT).orElse("")))));

    private HealthKeys() {}

    private static <T> Key<HealthConfig, T> whenChecking(Key<HealthConfig, T> key) {
        return key.onlyWith(TYPE, List.of(HealthType.TCP, HealthType.HTTP, HealthType.SCRIPT));
    }

    private static <T> Key<HealthConfig, T> when(HealthType type, Key<HealthConfig, T> key) {
        return key.onlyWith(TYPE, List.of(type));
    }
}
