package io.ballast.control.conductor;

import io.ballast.control.api.BackendState;
import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.api.EditResult;
import io.ballast.control.api.Health;
import io.ballast.control.config.HostPort;
import io.ballast.control.config.WhenAllDown;
import io.ballast.control.health.Check;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.route.Target;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One service as it is. It follows its {@link Plan} by difference, so what did not change is left be. Conductor only. */
final class ManagedService {
    private static final Logger LOG = LoggerFactory.getLogger(ManagedService.class);

    private enum Standing {
        IN_FILE,
        /** Gone from the file, but its listeners may still accept. */
        DROPPED,
        /** Only its open connections are left. Its last snapshot stays, for those that have yet to dial. */
        CLOSED
    }

    private final Service service;
    private final Surroundings around;
    private final FollowedNames names;
    private final PoolBuilder primary;
    private final PoolBuilder backup;
    private final Map<Endpoint, ManagedBackend> backends = new LinkedHashMap<>();
    private final List<Endpoint> leaving = new ArrayList<>();
    private final Set<ManagedBackend> heldForLoops = new HashSet<>();
    private final Runnable wake;

    /** Workers add to this. */
    private final Set<Endpoint> reportedLoops = ConcurrentHashMap.newKeySet();

    private Plan plan;
    private Standing standing = Standing.IN_FILE;
    private boolean stale = true;
    private boolean mayHoldBack;
    private boolean holdingBack;
    private long generation;
    private Shares shares;

    /** The checker must deliver its results on the conductor. */
    ManagedService(Service service, Plan plan, Surroundings around, Runnable wake) {
        this.service = service;
        this.plan = plan;
        this.around = around;
        this.wake = wake;
        this.names = new FollowedNames(around.names(), wake);
        this.primary = new PoolBuilder(around.clock());
        this.backup = new PoolBuilder(around.clock());
        this.shares = new Shares(List.of());
    }

    Service service() {
        return service;
    }

    Plan plan() {
        return plan;
    }

    boolean isInFile() {
        return standing == Standing.IN_FILE;
    }

    /** Follows a plan that was made a while ago. What DNS has said since then stands. */
    void adopt(Plan proposed, long round) {
        Plan current = proposed.withAddresses(isInFile() ? plan.answers() : Map.of());
        Plan next = current.objection().isEmpty() ? current : proposed;
        // Under jump, the order of the edits places flows too.
        boolean same = next.config().equals(plan.config())
                && List.copyOf(next.edits().entrySet())
                        .equals(List.copyOf(plan.edits().entrySet()));
        if (!same || !isInFile() || generation == 0) {
            follow(next, round);
        }
    }

    /** Starts and stops what the plan adds and removes. Workers learn of it when {@code round} is published. */
    void follow(Plan newPlan, long round) {
        mayHoldBack = newPlan.edits().equals(plan.edits());
        plan = newPlan;
        standing = Standing.IN_FILE;
        names.follow(newPlan.answers());
        Map<Endpoint, BackendSpec> wanted = newPlan.backends();
        wanted.forEach((endpoint, spec) -> backends.computeIfAbsent(
                        endpoint, added -> new ManagedBackend(service.name(), newBackend(added), spec, around))
                .want(spec));
        leaving.clear();
        backends.forEach((endpoint, backend) -> {
            if (!wanted.containsKey(endpoint)) {
                backend.leave(round);
                leaving.add(endpoint);
            }
            Check check = Policies.check(newPlan.config(), endpoint);
            backend.probeWith(check, result -> {
                stale |= backend.onResult(check, result, plan.config().health());
            });
        });
        stale = true;
    }

    /** See {@link Conductor#inherit}. */
    Backend inherit(KnownBackend known, long round) {
        ManagedBackend managed = backends.computeIfAbsent(Endpoint.parse(known.address()), unwanted -> {
            BackendSpec spec = BackendSpec.plain(HostPort.parseBackend(known.address()));
            ManagedBackend leaver = new ManagedBackend(service.name(), newBackend(unwanted), spec, around);
            leaver.leave(round);
            leaving.add(unwanted);
            return leaver;
        });
        stale = true;
        return managed.inherit(known);
    }

    private Backend newBackend(Endpoint endpoint) {
        Backend backend = service.newBackend(endpoint);
        backend.onLoop(() -> {
            reportedLoops.add(endpoint);
            wake.run();
        });
        return backend;
    }

    /** Takes in the loops that workers have found, and ends the holds that are over. */
    void followLoops() {
        for (Endpoint endpoint : reportedLoops) {
            reportedLoops.remove(endpoint);
            ManagedBackend backend = backends.get(endpoint);
            if (backend != null) {
                backend.onLoop();
                heldForLoops.add(backend);
                stale = true;
            }
        }
        stale |= heldForLoops.removeIf(ManagedBackend::endLoopHoldIfDue);
    }

    /** Takes in what DNS has said since the last call. */
    void followNames(long round) {
        names.takeNews().forEach((name, addresses) -> {
            Plan next = plan.withAddresses(Map.of(name, addresses));
            Optional<String> objection = next.objection();
            if (objection.isPresent()) {
                LOG.warn("{}: {} keeps its old addresses: {}", service.name(), name, objection.get());
            } else {
                LOG.info("{}: {} now stands for {}", service.name(), name, addresses.isEmpty() ? "nothing" : addresses);
                follow(next, round);
            }
        });
    }

    /** The file no longer has it. It serves on as it did, but takes no edits. */
    void drop() {
        if (isInFile()) {
            standing = Standing.DROPPED;
            names.follow(Map.of());
            plan = plan.withEdits(Map.of());
        }
    }

    /** Call once no listener gives a dropped service clients. */
    void close(long round) {
        if (standing == Standing.DROPPED) {
            standing = Standing.CLOSED;
            shares = new Shares(List.of());
            backends.values().forEach(backend -> {
                backend.stopProbing();
                backend.leave(round);
            });
        }
    }

    /** Whether it is closed, and its last connection has ended. */
    boolean hasEnded() {
        return standing == Standing.CLOSED && service.counters().active() == 0;
    }

    /** Publishes a snapshot as {@code round} if workers need one. Returns whether anything has changed since the last call. */
    boolean publish(long round) {
        if (!stale || !isInFile()) {
            return false;
        }
        stale = false;
        Snapshot snapshot = draft(plan).build(primary, backup);
        if (holdingBack) {
            leaving.forEach(
                    endpoint -> Objects.requireNonNull(backends.get(endpoint)).postponeLeaving(round));
        }
        // Where a reload or DNS replaces every backend, the old ones serve until the new have been checked.
        holdingBack = mayHoldBack
                && !snapshot.inUse().isServing()
                && leaving.stream().map(backends::get).anyMatch(each -> each != null && !each.isDown())
                && service.snapshot().inUse().isServing()
                && awaitsFirstProbe(plan.backends().keySet());
        if (!holdingBack && !snapshot.equals(service.snapshot())) {
            service.publish(snapshot);
            generation++;
        }
        shares = shares.update(plan.views(service.snapshot()));
        backends.values()
                .forEach(backend -> backend.afterPublishing(plan.config().onBackendDown()));
        return true;
    }

    /** Forgets the removed backends whose last connection has ended. Returns whether there were any. */
    boolean sweep(long passedRound) {
        return !holdingBack
                && leaving.removeIf(endpoint -> {
                    ManagedBackend backend = Objects.requireNonNull(backends.get(endpoint));
                    if (!backend.hasLeft(passedRound)) {
                        return false;
                    }
                    backend.stopProbing();
                    backends.remove(endpoint);
                    heldForLoops.remove(backend);
                    return true;
                });
    }

    boolean needsPolling() {
        return !leaving.isEmpty() || !heldForLoops.isEmpty() || standing == Standing.CLOSED;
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
        if (!service.snapshot().inUse().isServing()) {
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
    DryRun dryRun(Edit edit) {
        Revision revision = new Revision(plan, edit);
        Plan next = revision.plan();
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
        warnings.addAll(revision.warnings());
        return new DryRun(edit, draft(plan), draft(next), primary.fork(), backup.fork(), warnings);
    }

    private Draft draft(Plan of) {
        Draft draft = new Draft(of, targets(of.pool(false), false), targets(of.pool(true), false));
        return of.config().whenAllDown() == WhenAllDown.TRY_ANYWAY && !draft.isServing()
                ? new Draft(of, targets(of.pool(false), true), targets(of.pool(true), true))
                : draft;
    }

    /** Only a dry run meets a backend that is not managed yet, and takes it to be healthy. */
    private List<Target> targets(Map<Endpoint, BackendSpec> pool, boolean evenIfDown) {
        List<Target> targets = new ArrayList<>();
        pool.forEach((endpoint, spec) -> {
            ManagedBackend backend = backends.get(endpoint);
            targets.add(
                    backend == null
                            ? spec.target(service.newBackend(endpoint), Health.UP)
                            : backend.target(spec, evenIfDown));
        });
        return targets;
    }

    ServiceView view() {
        return new ServiceView(
                service,
                plan,
                generation,
                primary.lastBuildNs() + backup.lastBuildNs(),
                backends.values().stream().map(ManagedBackend::view).toList(),
                shares);
    }
}
