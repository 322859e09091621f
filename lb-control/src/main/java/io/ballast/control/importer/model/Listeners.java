package io.ballast.control.importer.model;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/** The addresses of a frontend or a server. Those with different settings, such as TLS, become different services. */
public final class Listeners {
    private final Map<Map<String, Object>, Set<String>> bySettings = new LinkedHashMap<>();

    public void add(String address, Keys settings) {
        bySettings
                .computeIfAbsent(settings.asMap(), key -> new LinkedHashSet<>())
                .add(address);
    }

    public boolean isEmpty() {
        return bySettings.isEmpty();
    }

    public boolean acceptProxyHeaders() {
        return bySettings.keySet().stream().anyMatch(settings -> settings.containsKey("proxy-protocol.accept-from"));
    }

    public Set<String> ports() {
        return bySettings.values().stream()
                .flatMap(Set::stream)
                .map(Listeners::port)
                .collect(Collectors.toCollection(LinkedHashSet::new));
    }

    /** For each service, {@code listen} and the settings that go with it. */
    public List<Keys> groups() {
        List<Keys> groups = new ArrayList<>();
        bySettings.forEach((settings, addresses) -> {
            List<String> listen = addresses.stream()
                    .map(each -> widest(each, addresses))
                    .distinct()
                    .toList();
            Keys keys = new Keys().put("listen", listen.size() == 1 ? listen.get(0) : listen);
            settings.forEach(keys::put);
            groups.add(keys);
        });
        return groups;
    }

    /** The wildcard that covers an address, if one is listed too. Ballast's for IPv6 serves both families. */
    private static String widest(String address, Set<String> all) {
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
