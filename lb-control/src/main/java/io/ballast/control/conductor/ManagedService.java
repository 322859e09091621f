package io.ballast.control.conductor;

import io.ballast.control.api.BackendState;
import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.api.EditResult;
import io.ballast.control.health.Check;
import io.ballast.control.health.HealthChecker;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.route.Target;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.agrona.concurrent.NanoClock;

/** One service as it is. It follows its {@link Plan} by difference, so what did not change is left be. Conductor only. */
final class ManagedService {
    private final Service service;
    private final HealthChecker checker;
    private final PoolBuilder primary;
    private final PoolBuilder backup;
    private final Map<Endpoint, ManagedBackend> backends = new LinkedHashMap<>();
    private final List<Endpoint> leaving = new ArrayList<>();
    private Plan plan;
    private boolean stale = true;
    private long generation;
    private Shares shares;

    /** The checker must deliver its results on the conductor. */
    ManagedService(Service service, Plan plan, HealthChecker checker, NanoClock clock) {
        this.service = service;
        this.plan = plan;
        this.checker = checker;
        this.primary = new PoolBuilder(clock);
        this.backup = new PoolBuilder(clock);
        this.shares = new Shares(service.snapshot());
    }

    Plan plan() {
        return plan;
    }

    /** Starts and stops what the plan adds and removes. Workers learn of it when {@code round} is published. */
    void follow(Plan newPlan, long round) {
        plan = newPlan;
        Map<Endpoint, BackendSpec> wanted = newPlan.backends();
        wanted.forEach((endpoint, spec) -> backends.computeIfAbsent(
                        endpoint, added -> new ManagedBackend(service.name(), service.newBackend(added), spec))
                .want(spec));
        leaving.clear();
        backends.forEach((endpoint, backend) -> {
            if (!wanted.containsKey(endpoint)) {
                backend.leave(round);
                leaving.add(endpoint);
            }
            Check check = Policies.check(newPlan.config(), endpoint);
            backend.probeWith(check, checker, result -> {
                stale |= backend.onResult(check, result, plan.config().health());
            });
        });
        stale = true;
    }

    /** Publishes a snapshot if workers need one. Returns whether anything has changed since the last call. */
    boolean publish() {
        if (!stale) {
            return false;
        }
        stale = false;
        Snapshot snapshot = draft(plan).build(primary, backup);
        if (!snapshot.equals(service.snapshot())) {
            service.publish(snapshot);
            shares = new Shares(snapshot);
            generation++;
        }
        return true;
    }

    /** Forgets the removed backends whose last connection has ended. Returns whether there were any. */
    boolean sweep(long passedRound) {
        return leaving.removeIf(endpoint -> {
            ManagedBackend backend = Objects.requireNonNull(backends.get(endpoint));
            if (!backend.hasLeft(passedRound)) {
                return false;
            }
            backend.stopProbing();
            backends.remove(endpoint);
            return true;
        });
    }

    boolean hasLeavers() {
        return !leaving.isEmpty();
    }

    boolean awaitsFirstProbe(Collection<Endpoint> endpoints) {
        return endpoints.stream().map(backends::get).anyMatch(each -> each != null && each.awaitsFirstProbe());
    }

    /** How things stand after an edit. */
    EditResult report(Edit edit, boolean changed, List<String> planWarnings) {
        List<ManagedBackend> subjects = edit.endpoints().stream()
                .map(backends::get)
                .filter(Objects::nonNull)
                .toList();
        List<String> warnings = new ArrayList<>();
        if (edit.action() == Action.ADD || edit.action() == Action.ENABLE) {
            subjects.forEach(backend -> backend.whyIdle().ifPresent(warnings::add));
        }
        warnings.addAll(planWarnings);
        if (backends.values().stream().noneMatch(ManagedBackend::isServing)) {
            warnings.add(service.name() + " has no serving backend, so its new connections are closed at once");
        }
        int open = subjects.stream()
                .filter(backend -> backend.state() != BackendState.ENABLED)
                .mapToInt(ManagedBackend::active)
                .sum();
        String remaining = open == 1 ? "; 1 connection is still open" : "; " + open + " connections are still open";
        return new EditResult(changed, edit.describe(changed) + (open == 0 ? "" : remaining), warnings);
    }

    /** Gathers what it takes to work out an edit elsewhere. Nothing is changed, built or probed. */
    DryRun dryRun(Edit edit, Plan next) {
        List<String> warnings = new ArrayList<>();
        if (edit.action() == Action.ADD || edit.action() == Action.ENABLE) {
            next.backends().forEach((endpoint, spec) -> {
                ManagedBackend backend = backends.get(endpoint);
                if (backend != null && edit.endpoints().contains(endpoint)) {
                    backend.whyIdle(spec).ifPresent(warnings::add);
                } else if (backend == null && Policies.check(next.config(), endpoint) != null) {
                    warnings.add(endpoint + " was not checked; these figures assume that it is healthy");
                }
            });
        }
        warnings.addAll(plan.warnings(edit, next));
        return new DryRun(edit, draft(plan), draft(next), primary.fork(), backup.fork(), warnings);
    }

    private Draft draft(Plan of) {
        return new Draft(of, targets(of.pool(false)), targets(of.pool(true)));
    }

    /** Only a dry run meets a backend that is not managed yet, and takes it to be healthy. */
    private List<Target> targets(Map<Endpoint, BackendSpec> pool) {
        List<Target> targets = new ArrayList<>();
        pool.forEach((endpoint, spec) -> {
            ManagedBackend backend = backends.get(endpoint);
            targets.add(backend == null ? spec.target(service.newBackend(endpoint), true) : backend.target(spec));
        });
        return targets;
    }

    ServiceView view() {
        return new ServiceView(
                service,
                plan.config(),
                generation,
                primary.lastBuildNs() + backup.lastBuildNs(),
                backends.values().stream().map(ManagedBackend::view).toList(),
                shares);
    }
}
