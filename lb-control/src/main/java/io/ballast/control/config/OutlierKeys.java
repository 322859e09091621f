package io.ballast.control.config;

import io.ballast.control.config.schema.Key;
import io.ballast.control.config.schema.Section;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/** The keys under {@code outliers}. */
final class OutlierKeys {
    private static final Key<OutlierConfig, Integer> FAILURES =
            Key.of("failures", Scalars.whole(1, 1_000_000), 5, OutlierConfig::failures);
    private static final Key<OutlierConfig, Optional<Double>> SLOW_FACTOR = Key.of(
            "slow-factor", new OrOff<>(Scalars.decimal(2, 1000, "5")), Optional.of(5.0), OutlierConfig::slowFactor);
    private static final Key<OutlierConfig, Duration> EJECT_FOR =
            Key.of("eject-for", Durations.atLeast(1), Duration.ofSeconds(30), OutlierConfig::ejectFor);
    private static final Key<OutlierConfig, Integer> MAX_EJECTED =
            Key.of("max-ejected", Ratios.PERCENTAGE, 50, OutlierConfig::maxEjectedPercent);

    static final Section<OutlierConfig> SECTION = new Section<>(
            List.of(FAILURES, SLOW_FACTOR, EJECT_FOR, MAX_EJECTED),
            fields -> Optional.of(new OutlierConfig(
                    fields.get(FAILURES), fields.get(SLOW_FACTOR), fields.get(EJECT_FOR), fields.get(MAX_EJECTED))));

    private OutlierKeys() {}
}
