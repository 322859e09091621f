package io.ballast.dataplane.direct;

import io.ballast.dataplane.route.Service;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps each backend's next hop in step with the host's routes and neighbours, and reports the backends that packets cannot reach. It
 * runs on the thread of the {@link DirectMonitor}, and any thread may call {@link #problems}.
 */
final class HopMonitor {
    private static final Logger LOG = LoggerFactory.getLogger(HopMonitor.class);

    private final BackendTable backends;
    private final ServiceTables tables;
    private final HostRoutes routes;
    private final Runnable onChange;

    /**
     * The backends that have lost their routes, as all do on a link that is down. They keep their hops and slots, or the flows that
     * arrive as soon as the link is back would be reset or sent to other backends.
     */
    private final Map<BackendTable.Key, String> unrouted = new HashMap<>();

    private volatile Map<Service, String> problems = Map.of();

    HopMonitor(BackendTable backends, ServiceTables tables, HostRoutes routes, Runnable onChange) {
        this.backends = backends;
        this.tables = tables;
        this.routes = routes;
        this.onChange = onChange;
    }

    /** For each service that has one, why a backend that is not down gets no packets. */
    Map<Service, String> problems() {
        return problems;
    }

    void updateHops() throws IOException {
        int changes = backends.hopChanges();
        unrouted.clear();
        for (BackendTable.Entry entry : backends.entries()) {
            BackendTable.Key key = entry.key();
            Hop.Lookup found = routes.find(key.endpoint(), key.encapsulation());
            Hop last = backends.lastHop(entry.number());
            Optional<String> interruption =
                    last == null ? Optional.empty() : routes.interruption(key.endpoint(), found, last);
            if (interruption.isPresent()) {
                unrouted.put(key, interruption.get());
            } else {
                backends.updateHop(key, found);
            }
        }
        if (changes != backends.hopChanges()) {
            onChange.run();
        }
        updateProblems();
    }

    /** Logs each problem once, when it begins. */
    void updateProblems() {
        Map<Service, String> found = new HashMap<>();
        for (BackendTable.Entry entry : backends.entries()) {
            Service service = tables.services().get(entry.key().service());
            if (service != null && !backends.isGone(entry.number())) {
                entry.problem()
                        .ifPresent(problem -> found.putIfAbsent(
                                service, service.name() + " sends a backend's flows to the others, since " + problem));
                Optional.ofNullable(unrouted.get(entry.key()))
                        .ifPresent(problem -> found.putIfAbsent(
                                service, service.name() + " may lose a backend's packets, since " + problem));
            }
        }
        found.values().stream()
                .filter(problem -> !problems.containsValue(problem))
                .forEach(problem -> LOG.error("{}", problem));
        problems = found;
    }
}
