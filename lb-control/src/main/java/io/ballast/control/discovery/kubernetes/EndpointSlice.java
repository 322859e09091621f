package io.ballast.control.discovery.kubernetes;

import io.ballast.control.config.HostPort;
import io.ballast.control.discovery.Findings;
import io.ballast.control.state.DiscoveredBackend;
import io.ballast.control.state.Listing;
import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/**
 * What is used of one {@code discovery.k8s.io/v1} EndpointSlice.
 *
 * @param service the name of the Service that it belongs to
 * @param ports by name, which is empty for a Service's only port
 * @param hasNames whether it lists host names, which the API leaves undefined and which are not followed
 * @param backendsByPort one for each address, for the port numbers that have been followed. Every change reports its whole Service
 *     again, so they are kept. The monitor of the {@link NamespaceSlices} guards it
 */
record EndpointSlice(
        String name,
        String service,
        Map<String, Integer> ports,
        List<Address> addresses,
        boolean hasNames,
        Map<Integer, List<DiscoveredBackend>> backendsByPort) {
    static final String SERVICE_LABEL = "kubernetes.io/service-name";

    /** Every key that {@link #of} reads. */
    static final Set<String> KEYS = Set.of(
            "metadata",
            "name",
            "labels",
            SERVICE_LABEL,
            "addressType",
            "ports",
            "port",
            "endpoints",
            "addresses",
            "conditions",
            "ready",
            "terminating",
            "targetRef",
            "uid");

    /** {@code pod} identifies what the address belongs to, if the slice says. */
    record Address(IpAddress ip, boolean ready, Optional<String> pod) {
        DiscoveredBackend at(int port) {
            return new DiscoveredBackend(new Endpoint(ip, port), OptionalInt.empty(), 0, ready, Optional.empty(), pod);
        }
    }

    static EndpointSlice of(Document slice) {
        Map<String, Integer> ports = new TreeMap<>();
        for (Document port : slice.get("ports").items()) {
            int number = port.get("port").number();
            if (number > 0 && number <= HostPort.MAX_PORT) {
                ports.put(port.get("name").text(), number);
            }
        }
        List<Document> endpoints = slice.get("endpoints").items();
        boolean hasNames = slice.get("addressType").text().equals("FQDN") && !endpoints.isEmpty();
        Document metadata = slice.get("metadata");
        return new EndpointSlice(
                metadata.get("name").text(),
                metadata.get("labels").get(SERVICE_LABEL).text(),
                ports,
                hasNames
                        ? List.of()
                        : endpoints.stream()
                                .flatMap(each -> address(each).stream())
                                .toList(),
                hasNames,
                new HashMap<>());
    }

    /**
     * This slice with the objects of its earlier version for the endpoints that have not changed. Each copy would live long
     * enough to reach the old generation, which only a full collection clears.
     */
    EndpointSlice reusing(EndpointSlice earlier) {
        Map<Address, Integer> places = new HashMap<>();
        for (int i = 0; i < earlier.addresses.size(); i++) {
            places.put(earlier.addresses.get(i), i);
        }
        int[] was = addresses.stream()
                .mapToInt(each -> places.getOrDefault(each, -1))
                .toArray();
        Map<Integer, List<DiscoveredBackend>> backends = new HashMap<>();
        earlier.backendsByPort.forEach((port, old) -> {
            if (ports.containsValue(port)) {
                backends.put(port, reuse(old, was, i -> addresses.get(i).at(port)));
            }
        });
        return new EndpointSlice(
                name, service, ports, reuse(earlier.addresses, was, addresses::get), hasNames, backends);
    }

    /** {@code places} has each item's place in {@code old}, or -1 for one that {@code added} must give. */
    private static <T> List<T> reuse(List<T> old, int[] places, IntFunction<T> added) {
        return IntStream.range(0, places.length)
                .mapToObj(i -> places[i] < 0 ? added.apply(i) : old.get(places[i]))
                .toList();
    }

    /**
     * Only an endpoint's first address has a defined meaning. Without a condition it is ready. A terminating one is not, although
     * a Service with {@code publishNotReadyAddresses} says that it is.
     */
    private static Optional<Address> address(Document endpoint) {
        Document conditions = endpoint.get("conditions");
        boolean ready = !conditions.get("ready").text().equals("false")
                && !conditions.get("terminating").text().equals("true");
        Document target = endpoint.get("targetRef");
        return endpoint.get("addresses").items().stream()
                .findFirst()
                .map(first -> IpAddress.parse(first.text()))
                .map(ip -> new Address(ip, ready, target.get("uid").find().or(target.get("name")::find)));
    }

    /**
     * The backends of a Service with these slices. One that has none at all has been deleted, and its addresses may soon be other
     * pods', so that is an empty list. Endpoints that cannot be used are an error, which leaves the last good list.
     */
    static Findings join(List<EndpointSlice> slices, String port, List<DiscoveredBackend> lastGood) {
        if (slices.isEmpty()) {
            return Findings.failing(
                    List.of(), "it has no EndpointSlice; check the names of the namespace and the Service");
        }
        List<DiscoveredBackend> backends = new ArrayList<>(
                slices.stream().mapToInt(slice -> slice.addresses.size()).sum());
        for (EndpointSlice slice : slices) {
            slice.number(port).ifPresent(number -> backends.addAll(slice.backends(number)));
        }
        if (backends.isEmpty() && slices.stream().anyMatch(slice -> !slice.addresses.isEmpty())) {
            List<String> ports = slices.stream()
                    .flatMap(slice -> slice.ports.entrySet().stream())
                    .map(each -> each.getKey().isEmpty()
                            ? each.getValue().toString()
                            : each.getKey() + " (" + each.getValue() + ")")
                    .distinct()
                    .sorted()
                    .toList();
            return Findings.failing(
                    lastGood,
                    "its endpoints have no port " + port + ", but "
                            + (ports.isEmpty() ? "none at all" : Listing.of(ports))
                            + "; write the port's name, or the number at which the pods listen");
        }
        return backends.isEmpty() && slices.stream().anyMatch(EndpointSlice::hasNames)
                ? Findings.failing(lastGood, "its endpoints are host names; list those under 'backends' instead")
                : Findings.of(backends);
    }

    private List<DiscoveredBackend> backends(int port) {
        return backendsByPort.computeIfAbsent(
                port, first -> addresses.stream().map(each -> each.at(port)).toList());
    }

    private Optional<Integer> number(String port) {
        return Optional.ofNullable(ports.get(port))
                .or(() -> ports.values().stream()
                        .filter(each -> each.toString().equals(port))
                        .findAny());
    }
}
