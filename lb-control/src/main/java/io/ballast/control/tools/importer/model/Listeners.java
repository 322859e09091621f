package io.ballast.control.tools.importer.model;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;

/** The addresses of a frontend or a server. Those with different settings, such as TLS, become different services. */
public final class Listeners {
    /** Follows the port of an address that is compared with others, since the protocols share no clients. */
    public static final String UDP = "/udp";

    /** The {@code listen} of one service with the settings that go with it, and whom those addresses take. */
    public record Group(Keys keys, AccessRules access) {}

    private final Map<Map<String, Object>, Set<String>> bySettings = new LinkedHashMap<>();
    private final Map<String, Directive> ipv6Only = new HashMap<>();

    public void add(String address, Keys settings) {
        bySettings
                .computeIfAbsent(settings.asMap(), key -> new LinkedHashSet<>())
                .add(address);
    }

    /** Records that this line makes the address IPv6-only. That matters only for the IPv6 wildcard. */
    public void refuseIpv4(String address, Directive line) {
        if (address.matches("\\[[0:]+]:.*")) {
            ipv6Only.put(address, line);
        }
    }

    /** The address, and the wildcards that get its clients when nothing listens on it. */
    public static List<String> covering(String address) {
        String port = port(address);
        return address.startsWith("[")
                ? List.of(address, "[::]:" + port)
                : List.of(address, "[::]:" + port, "0.0.0.0:" + port);
    }

    public boolean isEmpty() {
        return bySettings.isEmpty();
    }

    public boolean acceptProxyHeaders() {
        return bySettings.keySet().stream().anyMatch(settings -> settings.containsKey("proxy-protocol.accept-from"));
    }

    /** Divides the addresses by what a function says of each one's port. */
    public <K> Map<K, Listeners> byPort(Function<String, K> classifier) {
        Map<K, Listeners> parts = new LinkedHashMap<>();
        bySettings.forEach((settings, addresses) -> addresses.forEach(address -> {
            Listeners part = parts.computeIfAbsent(classifier.apply(port(address)), key -> new Listeners());
            part.bySettings
                    .computeIfAbsent(settings, key -> new LinkedHashSet<>())
                    .add(address);
            Optional.ofNullable(ipv6Only.get(address)).ifPresent(line -> part.ipv6Only.put(address, line));
        }));
        return parts;
    }

    /** The port of a backend that gets each client on the port that it dialled. */
    public String dialledPort() {
        List<String> ports = bySettings.values().stream()
                .flatMap(Set::stream)
                .map(Listeners::port)
                .distinct()
                .limit(2)
                .toList();
        return ports.size() == 1 ? ports.get(0) : "*";
    }

    /**
     * Ballast's IPv6 wildcard also accepts IPv4, so an IPv6-only listener becomes a separate service that denies IPv4.
     */
    public List<Group> groups(boolean believesHeaders, Translation translation) {
        List<Group> groups = new ArrayList<>();
        bySettings.forEach((settings, addresses) -> {
            Map<Boolean, List<String>> parts = addresses.stream()
                    .collect(Collectors.partitioningBy(
                            each -> ipv6Only.containsKey(each) && !addresses.contains("0.0.0.0:" + port(each))));
            parts.forEach((alone, part) -> {
                AccessRules access = new AccessRules();
                if (alone) {
                    access.deny(Clients.of(AddressSet.of(List.of("0.0.0.0/0"))));
                    part.forEach(
                            each -> noteIpv6Only(requireNonNull(ipv6Only.get(each)), believesHeaders, translation));
                }
                Set<String> own = Set.copyOf(part);
                List<String> listen = PortRanges.join(
                        part.stream().map(each -> widest(each, own)).distinct().toList());
                if (!listen.isEmpty()) {
                    Keys keys = new Keys().put("listen", listen.size() == 1 ? listen.get(0) : listen);
                    settings.forEach(keys::put);
                    groups.add(new Group(keys, access));
                }
            });
        });
        return groups;
    }

    private static void noteIpv6Only(Directive line, boolean believesHeaders, Translation translation) {
        if (believesHeaders) {
            translation.notCarried(line, "it is for IPv6 only, and behind a PROXY header `deny` cannot say that");
        } else {
            translation.differs(line, "Ballast takes the port for IPv4 too, and `deny` refuses those clients");
        }
    }

    /** The wildcard that covers an address, if one is listed too. Ballast's for IPv6 serves both families. */
    static String widest(String address, Set<String> all) {
        String port = port(address);
        if (all.contains("[::]:" + port)) {
            return ":" + port;
        }
        return !address.startsWith("[") && all.contains("0.0.0.0:" + port) ? "0.0.0.0:" + port : address;
    }

    private static String port(String address) {
        int variable = address.endsWith("}") ? address.lastIndexOf("${env:") : -1;
        return address.substring(variable >= 0 ? variable : address.lastIndexOf(':') + 1);
    }
}
