package io.ballast.control.config.keys;

import static io.ballast.control.config.keys.ForwardingKeys.FORWARDING;
import static io.ballast.control.config.keys.ForwardingKeys.PROTOCOL;
import static io.ballast.control.config.keys.ForwardingKeys.withSockets;

import io.ballast.control.config.BackendConfig;
import io.ballast.control.config.Balancing;
import io.ballast.control.config.BalancingAlgorithm;
import io.ballast.control.config.ConnectionSetupConfig;
import io.ballast.control.config.Failover;
import io.ballast.control.config.HealthConfig;
import io.ballast.control.config.ListenRange;
import io.ballast.control.config.Located;
import io.ballast.control.config.ServiceConfig;
import io.ballast.control.config.schema.Fields;
import io.ballast.control.config.schema.Key;
import io.ballast.control.config.schema.ListOf;
import io.ballast.control.config.schema.Report;
import io.ballast.control.config.schema.Section;
import io.ballast.core.table.MultiProbeTable;
import io.ballast.dataplane.forward.ForwardingMode;
import io.ballast.dataplane.forward.ForwardingMode.Feature;
import io.ballast.dataplane.forward.Obstacle;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.model.ConnectionLogging;
import io.ballast.dataplane.model.HashKey;
import io.ballast.dataplane.model.NetworkList;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.model.ProxyProtocol;
import io.ballast.dataplane.model.Rate;
import io.ballast.dataplane.route.SelectionRule;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** The keys of a service. */
final class ServiceKeys {
    static final Key<ServiceConfig, List<Located<ListenRange>>> LISTEN =
            Key.required("listen", new ListOf<>(Scalars.LISTENER, false), ServiceConfig::listenRanges);
    private static final Key<ServiceConfig, List<BackendConfig>> BACKENDS =
            Key.required("backends", new ListOf<>(new BackendKeys(), true), ServiceConfig::backends);

    private static final Key<ServiceConfig, BalancingAlgorithm> ALGORITHM = Key.of(
            "algorithm",
            Scalars.oneOf(BalancingAlgorithm.all(), Object::toString),
            new BalancingAlgorithm.Maglev(),
            service -> service.balancing().algorithm());
    private static final Key<ServiceConfig, HashKey> HASH = withAlgorithm(
            algorithm -> algorithm.selection() == SelectionRule.HASH,
            Key.of(
                    "hash",
                    Scalars.oneOf(List.of(HashKey.FIVE_TUPLE, HashKey.SOURCE_IP), Object::toString),
                    HashKey.FIVE_TUPLE,
                    service -> service.policy().key()));
    private static final Key<ServiceConfig, Integer> TABLE_SIZE = withAlgorithm(
            BalancingAlgorithm::hasSlots,
            Key.of(
                    "table-size",
                    Scalars.TABLE_SIZE,
                    Balancing.DEFAULT_TABLE_SIZE,
                    service -> service.balancing().tableSize()));
    private static final Key<ServiceConfig, Integer> PROBES = withAlgorithm(
            BalancingAlgorithm.MultiProbe.class::isInstance,
            Key.of(
                    "probes",
                    Scalars.whole(1, MultiProbeTable.MAX_PROBES),
                    Balancing.DEFAULT_PROBES,
                    service -> service.balancing().probes()));
    private static final Key<ServiceConfig, Integer> POINTS = withAlgorithm(
            BalancingAlgorithm.Ring.class::isInstance,
            Key.of(
                    "points",
                    Scalars.whole(1, Balancing.MAX_RING_POINTS),
                    Balancing.DEFAULT_POINTS,
                    service -> service.balancing().points()));
    private static final Key<ServiceConfig, Double> BALANCE_FACTOR = withAlgorithm(
            BalancingAlgorithm.BoundedLoad.class::isInstance,
            Key.of(
                    "balance-factor",
                    Scalars.decimal(1, 100, "1.25"),
                    1.25,
                    service -> service.balancing().balanceFactor()));
    private static final Key<ServiceConfig, Integer> MIN_CAPACITY = withAlgorithm(
            BalancingAlgorithm.BoundedLoad.class::isInstance,
            Key.of(
                    "min-capacity",
                    Scalars.CONNECTION_COUNT,
                    1,
                    service -> service.balancing().minCapacity()));

    static final Key<ServiceConfig, HealthConfig> HEALTH =
            Key.of("health", HealthKeys.SECTION, HealthKeys.SECTION.defaults(), ServiceConfig::health);
    private static final Key<ServiceConfig, Integer> RETRIES = withSockets(Key.of(
            "retries",
            Scalars.whole(0, Policy.MAX_RETRIES),
            2,
            service -> service.policy().retries()));
    private static final Key<ServiceConfig, Duration> FAIL_TIMEOUT = withSockets(Key.of(
            "fail-timeout",
            Scalars.duration(0),
            Policy.DEFAULT_FAIL_TIMEOUT,
            service -> service.policy().failTimeout()));
    private static final Key<ServiceConfig, Integer> MAX_CONNECTIONS =
            connectionLimit("max-connections", Admission::maxConnections);
    private static final Key<ServiceConfig, Integer> MAX_CONNECTIONS_PER_CLIENT =
            connectionLimit("max-connections-per-client", Admission::maxConnectionsPerClient);
    private static final Key<ServiceConfig, Rate> MAX_RATE_PER_CLIENT = withSockets(Key.optional(
            "max-rate-per-client",
            Scalars.RATE,
            service -> service.policy().admission().maxRatePerClient()));
    private static final Key<ServiceConfig, NetworkList> ALLOW = Key.optional(
            "allow",
            new NetworkListType(false),
            service -> Optional.of(service.policy().admission().allow()).filter(all -> !all.isEmpty()));
    private static final Key<ServiceConfig, NetworkList> DENY = Key.of(
            "deny",
            new NetworkListType(true),
            NetworkList.NONE,
            service -> service.policy().admission().deny());
    private static final Key<ServiceConfig, ProxyProtocol> PROXY_PROTOCOL = withSockets(Key.of(
            "proxy-protocol",
            ProxyProtocolKeys.SECTION,
            ProxyProtocol.OFF,
            service -> service.policy().proxyProtocol()));

    private static final Key<ServiceConfig, ConnectionLogging> LOG_CONNECTIONS = withSockets(Key.of(
            "log-connections",
            Scalars.oneOf(ConnectionLogging.values()),
            ConnectionLogging.ALL,
            service -> service.policy().logging()));

    private static final Key<ServiceConfig, Boolean> OFFLOAD = withSockets(Key.of(
            "offload", Scalars.BOOLEAN, false, service -> service.policy().offload()));

    private static final List<Key<ServiceConfig, ?>> KEYS = Stream.<List<Key<ServiceConfig, ?>>>of(
                    List.of(LISTEN),
                    ForwardingKeys.ALL,
                    List.of(ALGORITHM, HASH, TABLE_SIZE, PROBES, POINTS, BALANCE_FACTOR, MIN_CAPACITY),
                    List.of(BACKENDS, HEALTH, RETRIES, FAIL_TIMEOUT, TimeoutKeys.TIMEOUTS, UdpKeys.UDP),
                    List.of(
                            MAX_CONNECTIONS,
                            MAX_CONNECTIONS_PER_CLIENT,
                            MAX_RATE_PER_CLIENT,
                            ALLOW,
                            DENY,
                            PROXY_PROTOCOL,
                            LOG_CONNECTIONS,
                            OFFLOAD),
                    FailoverKeys.ALL,
                    ConnectionSetupKeys.ALL)
            .flatMap(List::stream)
            .toList();

    private static final List<Key<ServiceConfig, ?>> STREAM_KEYS = Stream.<Key<ServiceConfig, ?>>concat(
                    Stream.of(PROXY_PROTOCOL, OFFLOAD), ConnectionSetupKeys.OF_TLS.stream())
            .toList();

    private ServiceKeys() {}

    static Section<ServiceConfig> section(String name) {
        return new Section<>(KEYS, fields -> Optional.of(build(name, fields)), (fields, report) -> {
            UdpKeys.validate(fields, STREAM_KEYS, report);
            validateHash(fields, report);
            validateFailTimeout(fields, report);
            validateOffload(fields, report);
            validateForwarding(fields, report);
            validateUdpChecks(fields, report);
        });
    }

    /** Whether a key can have no default. */
    static boolean isOwnKey(String name) {
        return isRequiredKey(name) || name.equals(ConnectionSetupKeys.SERVER_NAMES.name());
    }

    static boolean isRequiredKey(String name) {
        return KEYS.stream().anyMatch(key -> key.required() && key.name().equals(name));
    }

    private static <T> Key<ServiceConfig, T> withAlgorithm(
            Predicate<BalancingAlgorithm> applies, Key<ServiceConfig, T> key) {
        return key.onlyWith(
                ALGORITHM, BalancingAlgorithm.all().stream().filter(applies).toList());
    }

    private static Key<ServiceConfig, Integer> connectionLimit(String name, Function<Admission, Integer> getter) {
        return withSockets(Key.optional(
                name,
                Scalars.CONNECTION_COUNT,
                service -> Optional.of(getter.apply(service.policy().admission()))
                        .filter(limit -> limit != Admission.UNLIMITED)));
    }

    private static void validateForwarding(Fields<ServiceConfig> fields, Report report) {
        ForwardingMode mode = fields.find(FORWARDING).orElse(null);

        if (mode != null && !mode.has(Feature.SOCKETS)) {
            validateKernel(fields, mode, report);
        }
    }

    private static void validateKernel(Fields<ServiceConfig> fields, ForwardingMode mode, Report report) {
        if (!mode.has(Feature.ANY_ALGORITHM)
                && !(fields.get(ALGORITHM) instanceof BalancingAlgorithm.Maglev)
                && !fields.skipDefault(ALGORITHM)) {
            fields.refuse(
                    ALGORITHM,
                    new Obstacle(
                                    Obstacle.Cause.UNSUPPORTED_SETTING,
                                    fields.get(ALGORITHM)
                                            + " needs the proxy, since the kernel can only look a flow up in a table of slots",
                                    "choose maglev")
                            .describeOrProxy(),
                    report);
        }
        if (fields.get(TABLE_SIZE) > mode.maxTableSize()) {
            fields.refuse(
                    TABLE_SIZE,
                    new Obstacle(
                                    Obstacle.Cause.UNSUPPORTED_SETTING,
                                    "the kernel takes up to " + mode.maxTableSize() + " slots",
                                    "choose fewer")
                            .describeOrProxy(),
                    report);
        }
    }

    private static void validateUdpChecks(Fields<ServiceConfig> fields, Report report) {
        if (fields.get(PROTOCOL) == Protocol.UDP) {
            List<BackendConfig> backends = fields.find(BACKENDS).orElse(List.of());
            boolean ownPorts = !backends.isEmpty()
                    && backends.stream().allMatch(each -> each.healthPort().isPresent());
            fields.find(HEALTH)
                    .flatMap(health -> health.validateForUdp(ownPorts))
                    .ifPresent(error -> fields.refuse(PROTOCOL, error, report));
        }
    }

    private static void validateHash(Fields<ServiceConfig> fields, Report report) {
        if (hash(fields) == HashKey.NGINX_SOURCE_IP
                && !fields.skipDefault(HASH)
                && fields.origin(HASH).isPresent()
                && fields.find(HASH).equals(Optional.of(HashKey.FIVE_TUPLE))) {
            fields.refuse(
                    HASH, "nginx-ring hashes the client's address alone; remove five-tuple, or choose ring", report);
        }
    }

    /** The default value is let through, so that what {@code check --json} prints can be read again. */
    private static void validateFailTimeout(Fields<ServiceConfig> fields, Report report) {
        Duration timeout = fields.get(FAIL_TIMEOUT);
        if (fields.get(RETRIES) == 0 && !timeout.isZero() && !timeout.equals(Policy.DEFAULT_FAIL_TIMEOUT)) {
            fields.exclude(FAIL_TIMEOUT, "it has no effect with 'retries: 0'; allow a retry, or remove it", report);
        }
    }

    private static void validateOffload(Fields<ServiceConfig> fields, Report report) {
        if (fields.get(OFFLOAD) && ConnectionSetupKeys.hasTls(fields)) {
            fields.exclude(
                    OFFLOAD,
                    "the kernel cannot carry a connection that 'tls' or 'backend-tls' encrypts; remove 'offload', or pass TLS through",
                    report);
        }
    }

    /**
     * A client of a range of ports, or of whole hosts, uses several ports of one backend, so its own port must not
     * count.
     */
    private static HashKey hash(Fields<ServiceConfig> fields) {
        boolean byClient = fields.origin(HASH).isEmpty()
                && (hasPortRange(fields)
                        || fields.find(BACKENDS).orElse(List.of()).stream()
                                .anyMatch(each -> each.address().value().keepsPort()));
        return fields.get(ALGORITHM).hashKey(byClient ? HashKey.SOURCE_IP : fields.get(HASH));
    }

    private static boolean hasPortRange(Fields<ServiceConfig> fields) {
        return fields.find(LISTEN).orElse(List.of()).stream()
                .anyMatch(each -> each.value().size() > 1);
    }

    private static ServiceConfig build(String name, Fields<ServiceConfig> fields) {
        Failover failover = FailoverKeys.build(fields);
        ConnectionSetupConfig setup = ConnectionSetupKeys.build(fields);
        return new ServiceConfig(
                name,
                fields.find(LISTEN).orElse(List.of()),
                ForwardingKeys.build(fields),
                new Balancing(
                        fields.get(ALGORITHM),
                        fields.get(TABLE_SIZE),
                        fields.get(PROBES),
                        fields.get(POINTS),
                        fields.get(BALANCE_FACTOR),
                        fields.get(MIN_CAPACITY)),
                fields.find(BACKENDS).orElse(List.of()),
                fields.get(HEALTH),
                new Policy(
                        hash(fields),
                        fields.get(RETRIES),
                        fields.get(FAIL_TIMEOUT),
                        TimeoutKeys.build(fields),
                        new Admission(
                                fields.find(MAX_CONNECTIONS).orElse(Admission.UNLIMITED),
                                fields.find(MAX_CONNECTIONS_PER_CLIENT).orElse(Admission.UNLIMITED),
                                fields.find(MAX_RATE_PER_CLIENT),
                                fields.find(ALLOW).orElse(NetworkList.NONE),
                                fields.get(DENY)),
                        fields.get(PROXY_PROTOCOL),
                        fields.get(LOG_CONNECTIONS),
                        setup.toPolicy(),
                        fields.get(OFFLOAD) && !ConnectionSetupKeys.hasTls(fields),
                        UdpKeys.build(fields)),
                failover,
                setup);
    }
}
