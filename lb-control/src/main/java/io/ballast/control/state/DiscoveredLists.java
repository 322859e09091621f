package io.ballast.control.state;

import io.ballast.core.flow.Endpoint;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.BinaryOperator;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/** The rules that turn what a source lists into the backends of an entry. */
final class DiscoveredLists {
    /** Of an address that is listed twice, the greater listing counts. */
    private static final Comparator<DiscoveredBackend> PREFERENCE = Comparator.comparing(DiscoveredBackend::ready)
            .thenComparingInt(each -> -each.priority())
            .thenComparingInt(each -> each.weight().orElse(-1))
            .thenComparing(each -> each.host().orElse(""))
            .thenComparing(each -> each.instance().orElse(""));

    private DiscoveredLists() {}

    /** Each address once, in the order of their texts, since the order in which a source lists them must move no flow. */
    static List<DiscoveredBackend> canonical(List<DiscoveredBackend> found) {
        Map<String, DiscoveredBackend> byAddress = new TreeMap<>();
        found.forEach(each -> byAddress.merge(each.endpoint().toString(), each, BinaryOperator.maxBy(PREFERENCE)));
        return List.copyOf(byAddress.values());
    }

    /**
     * Leaves out the addresses that no client can reach, if others remain.
     *
     * @param bothFamilies whether a server with an address of each family needs both; otherwise it counts once, by its IPv4 address
     */
    static Map<Endpoint, DiscoveredBackend> usable(
            List<DiscoveredBackend> all, Predicate<Endpoint> isReachable, boolean bothFamilies) {
        List<DiscoveredBackend> reachable =
                all.stream().filter(each -> isReachable.test(each.endpoint())).toList();
        Set<String> overIpv4 = bothFamilies || reachable.stream().allMatch(DiscoveredLists::isIpv4)
                ? Set.of()
                : reachable.stream()
                        .filter(DiscoveredLists::isIpv4)
                        .flatMap(each -> each.instance().stream())
                        .collect(Collectors.toSet());
        Map<Endpoint, DiscoveredBackend> usable = new LinkedHashMap<>();
        for (DiscoveredBackend each : reachable.isEmpty() ? all : reachable) {
            if (isIpv4(each) || each.instance().filter(overIpv4::contains).isEmpty()) {
                usable.put(each.endpoint(), each);
            }
        }
        return usable;
    }

    private static boolean isIpv4(DiscoveredBackend backend) {
        return backend.endpoint().address().isIpv4();
    }
}
