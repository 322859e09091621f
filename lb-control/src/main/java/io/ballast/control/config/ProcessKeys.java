package io.ballast.control.config;

import io.ballast.control.config.schema.Key;
import io.ballast.control.config.schema.Origin;
import io.ballast.control.config.schema.Section;
import io.ballast.dataplane.model.TransportKind;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.slf4j.event.Level;

/** The keys at the top of a configuration. */
final class ProcessKeys {
    private static final int MAX_WORKERS = 256;

    private static final Key<Config, List<ServiceConfig>> SERVICES =
            Key.required("services", new ServicesType(), Config::services);
    private static final Key<Config, Integer> WORKERS =
            Key.optional("workers", Scalars.whole(1, MAX_WORKERS), config -> Optional.of(config.workers()));
    private static final Key<Config, Optional<TransportKind>> TRANSPORT = Key.of(
            "transport",
            Scalars.oneOf(
                    Stream.concat(
                                    Stream.of(Optional.<TransportKind>empty()),
                                    Stream.of(TransportKind.values()).map(Optional::of))
                            .toList(),
                    choice -> choice.map(TransportKind::label).orElse("auto")),
            Optional.empty(),
            Config::transport);
    private static final Key<Config, Optional<Located<HostPort>>> METRICS = Key.of(
            "metrics",
            Scalars.LISTENER_OR_OFF,
            Optional.of(new Located<>(new HostPort("127.0.0.1", 9750), new Origin("the default for metrics", 0))),
            Config::metrics);
    private static final Key<Config, Duration> SHUTDOWN_GRACE =
            Key.of("shutdown-grace", Durations.atLeast(0), Duration.ofSeconds(30), Config::shutdownGrace);
    private static final Key<Config, AccessLogTarget> ACCESS_LOG =
            Key.of("access-log", Scalars.ACCESS_LOG, new AccessLogTarget.Off(), Config::accessLog);
    private static final Key<Config, Level> LOG_LEVEL = Key.of(
            "log-level",
            Scalars.oneOf(new Level[] {Level.DEBUG, Level.INFO, Level.WARN, Level.ERROR}),
            Level.INFO,
            Config::logLevel);
    private static final Key<Config, DnsConfig> DNS = Key.of("dns", DnsKeys.SECTION, DnsConfig.DEFAULT, Config::dns);

    private static final Key<Config, FleetConfig> FLEET = Key.optional("fleet", FleetKeys.SECTION, Config::fleet);

    static final Section<Config> SECTION = new Section<>(
            List.of(WORKERS, TRANSPORT, METRICS, SHUTDOWN_GRACE, ACCESS_LOG, LOG_LEVEL, DNS, FLEET, SERVICES),
            fields -> Optional.of(new Config(
                    fields.find(WORKERS).orElse(Math.min(Runtime.getRuntime().availableProcessors(), MAX_WORKERS)),
                    fields.get(TRANSPORT),
                    fields.find(METRICS).orElse(Optional.empty()),
                    fields.get(SHUTDOWN_GRACE),
                    fields.get(ACCESS_LOG),
                    fields.get(LOG_LEVEL),
                    fields.get(DNS),
                    fields.find(FLEET),
                    fields.find(SERVICES).orElse(List.of()))));

    private ProcessKeys() {}
}
