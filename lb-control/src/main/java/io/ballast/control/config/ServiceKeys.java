package io.ballast.control.config;

import io.ballast.control.config.Forwarding.Mode;
import io.ballast.core.table.MultiProbeTable;
import io.ballast.dataplane.kernel.KernelForwarder;
import io.ballast.dataplane.kernel.Protocol;
import io.ballast.dataplane.policy.Cidr;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** The keys of a service. */
final class ServiceKeys {
    private static final Key<ServiceConfig, List<LocatedAddress>> LISTEN =
            Key.required("listen", new ListOf<>(Scalars.LISTENER, false), ServiceConfig::listen);
    private static final Key<ServiceConfig, List<BackendConfig>> BACKENDS =
            Key.required("backends", new ListOf<>(new BackendKeys(), true), ServiceConfig::backends);

    private static final Key<ServiceConfig, Mode> FORWARDING = Key.of(
            "forwarding",
            Scalars.oneOf(Mode.values()),
            Forwarding.DEFAULT.mode(),
            service -> service.forwarding().mode());
    private static final Key<ServiceConfig, Protocol> PROTOCOL = Key.of(
            "protocol",
            Scalars.oneOf(Protocol.values()),
            Forwarding.DEFAULT.protocol(),
            service -> service.forwarding().protocol());
    private static final Key<ServiceConfig, Boolean> SOURCE_NAT = with(
            Mode.KERNEL,
            Key.of(
                    "source-nat",
                    Scalars.BOOLEAN,
                    Forwarding.DEFAULT.sourceNat(),
                    service -> service.forwarding().sourceNat()));
    private static final Key<ServiceConfig, Algorithm> ALGORITHM = Key.of(
            "algorithm",
            Scalars.oneOf(Algorithm.values()),
            Algorithm.MAGLEV,
            service -> service.balancing().algorithm());
    private static final Key<ServiceConfig, HashKey> HASH = Key.<ServiceConfig, HashKey>of(
                    "hash",
                    Scalars.oneOf(new HashKey[] {HashKey.FIVE_TUPLE, HashKey.SOURCE_IP}),
                    HashKey.FIVE_TUPLE,
                    service -> service.balancing().hash())
            .onlyWith(
                    ALGORITHM,
                    Stream.of(Algorithm.values()).filter(Algorithm::hashes).toList());
    private static final Key<ServiceConfig, Integer> TABLE_SIZE = Key.<ServiceConfig, Integer>of(
                    "table-size",
                    Scalars.TABLE_SIZE,
                    Balancing.DEFAULT_TABLE_SIZE,
                    service -> service.balancing().tableSize())
            .onlyWith(ALGORITHM, List.of(Algorithm.MAGLEV, Algorithm.BOUNDED_LOAD));
    private static final Key<ServiceConfig, Integer> PROBES = Key.<ServiceConfig, Integer>of(
                    "probes",
                    Scalars.whole(1, MultiProbeTable.MAX_PROBES),
                    Balancing.DEFAULT_PROBES,
                    service -> service.balancing().probes())
            .onlyWith(ALGORITHM, List.of(Algorithm.MULTI_PROBE));
    private static final Key<ServiceConfig, Integer> POINTS = Key.<ServiceConfig, Integer>of(
                    "points",
                    Scalars.whole(1, Balancing.MAX_RING_POINTS),
                    Balancing.DEFAULT_POINTS,
                    service -> service.balancing().points())
            .onlyWith(ALGORITHM, List.of(Algorithm.RING));
    private static final Key<ServiceConfig, Double> BALANCE_FACTOR = Key.<ServiceConfig, Double>of(
                    "balance-factor",
                    Scalars.decimal(1, 100),
                    1.25,
                    service -> service.balancing().balanceFactor())
            .onlyWith(ALGORITHM, List.of(Algorithm.BOUNDED_LOAD));
    private static final Key<ServiceConfig, Integer> MIN_CAPACITY = Key.<ServiceConfig, Integer>of(
                    "min-capacity",
                    Scalars.CONNECTION_COUNT,
                    1,
                    service -> service.balancing().minCapacity())
            .onlyWith(ALGORITHM, List.of(Algorithm.BOUNDED_LOAD));

    private static final Key<ServiceConfig, HealthConfig> HEALTH =
            Key.of("health", HealthKeys.SECTION, HealthKeys.SECTION.defaults(), ServiceConfig::health);
    private static final Key<ServiceConfig, Integer> RETRIES =
            with(Mode.PROXY, Key.of("retries", Scalars.whole(0, 10), 2, ServiceConfig::retries));
    private static final Key<ServiceConfig, Timeouts> TIMEOUTS = with(
            Mode.PROXY,
            Key.of("timeouts", TimeoutKeys.SECTION, TimeoutKeys.SECTION.defaults(), ServiceConfig::timeouts));

    private static final Key<ServiceConfig, Integer> MAX_CONNECTIONS = with(
            Mode.PROXY,
            Key.optionalInt(
                    "max-connections",
                    Scalars.CONNECTION_COUNT,
                    service -> service.admission().maxConnections()));
    private static final Key<ServiceConfig, Integer> MAX_CONNECTIONS_PER_CLIENT = with(
            Mode.PROXY,
            Key.optionalInt(
                    "max-connections-per-client",
                    Scalars.CONNECTION_COUNT,
                    service -> service.admission().maxConnectionsPerClient()));
    private static final Key<ServiceConfig, List<Cidr>> ALLOW = Key.of(
            "allow", Scalars.NETWORKS, List.of(), service -> service.admission().allow());
    private static final Key<ServiceConfig, List<Cidr>> DENY = Key.of(
            "deny", Scalars.NETWORKS, List.of(), service -> service.admission().deny());
    private static final Key<ServiceConfig, ProxyProtocolConfig> PROXY_PROTOCOL = with(
            Mode.PROXY,
            Key.of(
                    "proxy-protocol",
                    ProxyProtocolKeys.SECTION,
                    ProxyProtocolKeys.SECTION.defaults(),
                    ServiceConfig::proxyProtocol));
    private static final Key<ServiceConfig, OnBackendDown> ON_BACKEND_DOWN = Key.of(
            "on-backend-down", Scalars.oneOf(OnBackendDown.values()), OnBackendDown.KEEP, ServiceConfig::onBackendDown);
    private static final Key<ServiceConfig, WhenAllDown> WHEN_ALL_DOWN = Key.of(
            "when-all-down", Scalars.oneOf(WhenAllDown.values()), WhenAllDown.REJECT, ServiceConfig::whenAllDown);

    private static final List<Key<ServiceConfig, ?>> KEYS = List.of(
            LISTEN,
            FORWARDING,
            PROTOCOL,
            SOURCE_NAT,
            ALGORITHM,
            HASH,
            TABLE_SIZE,
            PROBES,
            POINTS,
            BALANCE_FACTOR,
            MIN_CAPACITY,
            BACKENDS,
            HEALTH,
            RETRIES,
            TIMEOUTS,
            MAX_CONNECTIONS,
            MAX_CONNECTIONS_PER_CLIENT,
            ALLOW,
            DENY,
            PROXY_PROTOCOL,
            ON_BACKEND_DOWN,
            WHEN_ALL_DOWN);

    private ServiceKeys() {}

    static Section<ServiceConfig> section(String name) {
        return new Section<>(KEYS, fields -> Optional.of(build(name, fields)), (fields, report) -> {
            checkHash(fields, report);
            checkForwarding(fields, report);
        });
    }

    static boolean isRequiredKey(String name) {
        return KEYS.stream().anyMatch(key -> key.required() && key.name().equals(name));
    }

    private static <T> Key<ServiceConfig, T> with(Mode mode, Key<ServiceConfig, T> key) {
        return key.onlyWith(FORWARDING, List.of(mode));
    }

    private static void checkForwarding(Fields<ServiceConfig> fields, Report report) {
        Mode mode = fields.find(FORWARDING).orElse(null);
        boolean udp = fields.get(PROTOCOL) == Protocol.UDP;
        if (mode == Mode.PROXY && udp) {
            fields.refuse(PROTOCOL, "the proxy carries only tcp; add 'forwarding: kernel'", report);
        }
        if (mode != Mode.KERNEL) {
            return;
        }
        if (fields.get(ALGORITHM) != Algorithm.MAGLEV) {
            fields.refuse(
                    ALGORITHM,
                    fields.get(ALGORITHM)
                            + " needs the proxy, since the kernel can only look a flow up in a table of slots; choose maglev, or forwarding: proxy",
                    report);
        }
        if (fields.get(TABLE_SIZE) > KernelForwarder.MAX_SLOTS) {
            fields.refuse(
                    TABLE_SIZE,
                    "the kernel takes up to " + KernelForwarder.MAX_SLOTS
                            + " slots; choose fewer, or forwarding: proxy",
                    report);
        }
        if (udp
                && fields.find(HEALTH)
                        .filter(health -> health.type() != HealthType.NONE
                                && health.port().isEmpty())
                        .isPresent()) {
            fields.refuse(
                    PROTOCOL,
                    "health checks go over TCP; name a TCP port of the backends, as in 'health: {port: 8080}', or set 'health: {type: none}'",
                    report);
        }
    }

    private static void checkHash(Fields<ServiceConfig> fields, Report report) {
        if (fields.get(ALGORITHM) == Algorithm.NGINX_RING
                && fields.find(HASH).equals(Optional.of(HashKey.FIVE_TUPLE))) {
            fields.refuse(
                    HASH, "nginx-ring hashes the client's address alone; remove five-tuple, or choose ring", report);
        }
    }

    private static HashKey hash(Fields<ServiceConfig> fields) {
        Algorithm algorithm = fields.get(ALGORITHM);
        if (algorithm == Algorithm.NGINX_RING) {
            return HashKey.SOURCE_IP;
        }
        return algorithm.hashes() ? fields.get(HASH) : HashKey.NONE;
    }

    private static ServiceConfig build(String name, Fields<ServiceConfig> fields) {
        return new ServiceConfig(
                name,
                fields.find(LISTEN).orElse(List.of()),
                new Forwarding(fields.get(FORWARDING), fields.get(PROTOCOL), fields.get(SOURCE_NAT)),
                new Balancing(
                        fields.get(ALGORITHM),
                        hash(fields),
                        fields.get(TABLE_SIZE),
                        fields.get(PROBES),
                        fields.get(POINTS),
                        fields.get(BALANCE_FACTOR),
                        fields.get(MIN_CAPACITY)),
                fields.find(BACKENDS).orElse(List.of()),
                fields.get(HEALTH),
                fields.get(RETRIES),
                fields.get(TIMEOUTS),
                new Admission(
                        fields.findInt(MAX_CONNECTIONS),
                        fields.findInt(MAX_CONNECTIONS_PER_CLIENT),
                        fields.get(ALLOW),
                        fields.get(DENY)),
                fields.get(PROXY_PROTOCOL),
                fields.get(ON_BACKEND_DOWN),
                fields.get(WHEN_ALL_DOWN));
    }
}
