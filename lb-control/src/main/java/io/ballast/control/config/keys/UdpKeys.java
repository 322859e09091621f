package io.ballast.control.config.keys;

import static io.ballast.control.config.keys.ForwardingKeys.FORWARDING;
import static io.ballast.control.config.keys.ForwardingKeys.PROTOCOL;

import io.ballast.control.config.HealthType;
import io.ballast.control.config.Located;
import io.ballast.control.config.ServiceConfig;
import io.ballast.control.config.schema.Fields;
import io.ballast.control.config.schema.Key;
import io.ballast.control.config.schema.Report;
import io.ballast.control.config.schema.Section;
import io.ballast.dataplane.forward.ForwardingMode.Feature;
import io.ballast.dataplane.model.DatagramRules;
import io.ballast.dataplane.model.Protocol;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** The keys under {@code udp}, and the refusal of those that a proxied UDP service cannot honour. */
final class UdpKeys {
    private static final int MAX_RESPONSES = 1_000_000;

    /** Those of DNS and NTP. */
    private static final Set<Integer> STATELESS_PORTS = Set.of(53, 123);

    private static final Key<DatagramRules, Integer> RESPONSES =
            Key.optionalInt("responses", Scalars.whole(0, MAX_RESPONSES), DatagramRules::responses);
    private static final Key<DatagramRules, Boolean> PER_DATAGRAM =
            Key.of("per-datagram", Scalars.BOOLEAN, false, DatagramRules::perDatagram);

    static final Key<ServiceConfig, DatagramRules> UDP = Key.<ServiceConfig, DatagramRules>optional(
                    "udp",
                    new Section<>(
                            List.of(RESPONSES, PER_DATAGRAM),
                            fields -> Optional.of(
                                    new DatagramRules(fields.findInt(RESPONSES), fields.get(PER_DATAGRAM)))),
                    service -> Optional.of(service.policy().udp())
                            .filter(any -> service.forwarding().mode().has(Feature.SOCKETS)))
            .onlyWith(PROTOCOL, List.of(Protocol.UDP));

    private UdpKeys() {}

    static boolean isProxied(Fields<ServiceConfig> fields) {
        return fields.get(PROTOCOL) == Protocol.UDP && fields.get(FORWARDING).has(Feature.SOCKETS);
    }

    static DatagramRules build(Fields<ServiceConfig> fields) {
        if (!isProxied(fields)) {
            return DatagramRules.DEFAULT;
        }
        DatagramRules rules = fields.find(UDP).orElse(DatagramRules.DEFAULT);
        return isStateless(fields) ? rules.asStateless() : rules;
    }

    private static boolean isStateless(Fields<ServiceConfig> fields) {
        return fields.get(ServiceKeys.HEALTH).type() == HealthType.DNS
                || fields.find(ServiceKeys.LISTEN).orElse(List.of()).stream()
                        .map(Located::value)
                        .anyMatch(range -> range.size() == 1 && STATELESS_PORTS.contains(range.lastPort()));
    }

    /** Default values are let through, so that what {@code check --json} prints can be read again. */
    static void validate(Fields<ServiceConfig> fields, List<Key<ServiceConfig, ?>> streamKeys, Report report) {
        if (!isProxied(fields)) {
            if (fields.get(PROTOCOL) == Protocol.UDP) {
                fields.exclude(
                        UDP,
                        "it has no effect with forwarding " + fields.get(FORWARDING) + "; remove it, or choose proxy",
                        report);
            }
            return;
        }
        for (Key<ServiceConfig, ?> key : streamKeys) {
            if (fields.find(key).isPresent() && !fields.find(key).equals(key.defaultValue())) {
                fields.exclude(key, "it has no effect with protocol udp; remove it", report);
            }
        }
        TimeoutKeys.validateForUdp(fields, build(fields), report);
    }
}
