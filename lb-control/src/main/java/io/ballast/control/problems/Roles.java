package io.ballast.control.problems;

import io.ballast.control.api.Health;
import io.ballast.control.conductor.BackendView;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.conductor.View;
import io.ballast.control.config.ProbeSpec;
import io.ballast.control.health.RoleChecks;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Backend;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Knows which backends are down only because they have another role in replication, as the replicas are in a service for writes.
 * Immutable.
 */
public final class Roles {
    static final Roles NONE = new Roles(Set.of());

    private final Set<Backend> inOtherRole;

    private Roles(Set<Backend> inOtherRole) {
        this.inOtherRole = inOtherRole;
    }

    /**
     * Patroni gives the same answer for another role as for a database that has stopped. So a node that services ask for
     * different roles, and that has none of them, is really down.
     */
    static Roles of(View view) {
        List<ServiceView> asking = view.services().stream()
                .filter(service -> RoleChecks.asksForRole(spec(service)))
                .toList();
        Map<Endpoint, Set<String>> askedOf = new HashMap<>();
        Set<Endpoint> upSomewhere = new HashSet<>();
        for (ServiceView service : asking) {
            for (BackendView each : service.backends()) {
                if (spec(service) instanceof ProbeSpec.Http http) {
                    askedOf.computeIfAbsent(each.backend().endpoint(), first -> new HashSet<>())
                            .add(http.path());
                }
                if (each.health() != Health.DOWN) {
                    upSomewhere.add(each.backend().endpoint());
                }
            }
        }
        Set<Backend> found = new HashSet<>();
        for (ServiceView service : asking) {
            for (BackendView each : service.backends()) {
                Endpoint node = each.backend().endpoint();
                boolean hasNoRole = askedOf.getOrDefault(node, Set.of()).size() > 1 && !upSomewhere.contains(node);
                if (each.healthReason() != null
                        && RoleChecks.isOtherRole(spec(service), each.healthReason())
                        && !hasNoRole) {
                    found.add(each.backend());
                }
            }
        }
        return new Roles(found);
    }

    public boolean isInOtherRole(BackendView view) {
        return inOtherRole.contains(view.backend());
    }

    private static ProbeSpec spec(ServiceView service) {
        return service.config().health().spec();
    }
}
