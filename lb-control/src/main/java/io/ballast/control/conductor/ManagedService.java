package io.ballast.control.conductor;

import static java.util.Objects.requireNonNull;

import io.ballast.control.api.BackendState;
import io.ballast.control.api.Health;
import io.ballast.control.config.BackendReference;
import io.ballast.control.config.BackendSettings;
import io.ballast.control.error.RefusalException;
import io.ballast.control.error.RefusalException.Kind;
import io.ballast.control.health.Check;
import io.ballast.control.health.ProbeResult;
import io.ballast.control.state.AppliedEdit;
import io.ballast.control.state.BackendSpec;
import io.ballast.control.state.DesiredService;
import io.ballast.control.state.DiscoveredBackend;
import io.ballast.control.state.ResolvedEdit;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps one running service in step with its desired state and its backends' health, and publishes its snapshots. Conductor only. */
final class ManagedService {
    static final long BUILD_RETRY_NS = TimeUnit.SECONDS.toNanos(1);

    private static final Logger LOG = LoggerFactory.getLogger(ManagedService.class);

    private enum Phase {
        IN_FILE,
        /** Gone from the file, but its listeners may still accept. */
        DROPPED,
        /** Only its open connections are left. Its last snapshot stays, for those that have yet to dial. */
        CLOSED
    }

    private final Service service;
    private final ConductorContext context;
    private final LatestEvents events;
    private final SourceWatches sources;
    private final PublishEpochs epochs = new PublishEpochs();
    private final PoolBuilder primary;
    private final PoolBuilder backup;
    private final Map<Endpoint, ManagedBackend> backends = new LinkedHashMap<>();
    private final List<Endpoint> leaving = new ArrayList<>();
    private final Set<ManagedBackend> heldForLoops = new HashSet<>();

    private DesiredService desired;
    private Phase phase = Phase.IN_FILE;
    private boolean stale = true;
    private @Nullable RuntimeException buildFailure;
    private long buildFailedNs;

    /** Where a reload or a source, rather than an edit, replaces every backend, the old ones serve until the new have been checked. */
    private boolean mayKeepOldSnapshot;

    private boolean keepingOldSnapshot;
    private long generation;
    private Shares shares = new Shares(List.of());

    ManagedService(Service service, DesiredService desired, ConductorContext context, LatestEvents events) {
        this.service = service;
        this.desired = desired;
        this.context = context;
        this.events = events;
        this.sources = new SourceWatches(context.source(), events, this::onDiscovered);
        this.primary = new PoolBuilder(context.clock());
        this.backup = new PoolBuilder(context.clock());
    }

    Service service() {
        return service;
    }

    DesiredService desired() {
        return desired;
    }

    PublishEpochs epochs() {
        return epochs;
    }

    boolean isInFile() {
        return phase == Phase.IN_FILE;
    }

    /** Follows a desired state that was worked out a while ago. What the sources have found since then stands. */
    void adopt(DesiredService proposed) {
        DesiredService current = proposed.withDiscovered(isInFile() ? desired.discovered() : Map.of());
        DesiredService next = current.validate().isEmpty() ? current : proposed;
        if (!next.config().equals(desired.config())
                || !next.edits().equals(desired.edits())
                || !isInFile()
                || generation == 0) {
            follow(next);
        }
    }

    /** Starts and stops what the desired state adds and removes, and leaves the rest alone. */
    private void follow(DesiredService next) {
        mayKeepOldSnapshot = Set.copyOf(next.edits()).equals(Set.copyOf(desired.edits()));
        desired = next;
        phase = Phase.IN_FILE;
        sources.watch(next.discovered());
        next.backends()
                .forEach((endpoint, spec) -> backends.computeIfAbsent(endpoint, added -> newBackend(added, spec))
                        .want(spec));
        leaving.clear();
        backends.forEach((endpoint, backend) -> {
            if (!next.backends().containsKey(endpoint)) {
                backend.leave(epochs.next());
                leaving.add(endpoint);
            }
            Check check = Check.of(next.config(), endpoint, backend.view().spec());
            backend.probeWith(check, result -> {
                if (result.outcome() != ProbeResult.Outcome.INTERRUPTED) {
                    events.postInOrder(
                            backend,
                            () -> stale |= backend.onResult(
                                    check, result, desired.config().health()));
                }
            });
        });
        stale = true;
    }

    private ManagedBackend newBackend(Endpoint endpoint, BackendSpec spec) {
        Backend backend = service.newBackend(endpoint);
        ManagedBackend managed = new ManagedBackend(service.name(), backend, spec, isServing(), context);
        backend.onLoop(() -> events.post(backend, () -> {
            managed.onLoop();
            heldForLoops.add(managed);
            stale = true;
        }));
        return managed;
    }

    /** See {@link Conductor#inherit}. */
    Backend inherit(InheritedHealth known) {
        ManagedBackend managed = backends.computeIfAbsent(Endpoint.parse(known.address()), unwanted -> {
            ManagedBackend removed = newBackend(
                    unwanted, new BackendSpec(BackendReference.parse(known.address()), BackendSettings.DEFAULT));
            removed.leave(epochs.next());
            leaving.add(unwanted);
            return removed;
        });
        stale = true;
        return managed.inherit(known);
    }

    private void onDiscovered(BackendReference entry, List<DiscoveredBackend> found) {
        DesiredService next = desired.withDiscovered(Map.of(entry, found));
        Optional<String> error = next.validate();
        if (error.isPresent()) {
            LOG.warn("{}: {} keeps its old addresses: {}", service.name(), entry, error.get());
        } else {
            LOG.info(
                    "{}: {} now stands for {}",
                    service.name(),
                    entry,
                    found.isEmpty()
                            ? "nothing"
                            : found.stream().map(DiscoveredBackend::endpoint).toList());
            follow(next);
        }
    }

    /** Call when the file no longer has the service. It serves on as it did, but takes no edits. */
    void drop() {
        if (isInFile()) {
            phase = Phase.DROPPED;
            sources.watch(Map.of());
            desired = desired.withoutEdits();
        }
    }

    /** Call once no listener gives a dropped service clients. */
    void close() {
        if (phase == Phase.DROPPED) {
            phase = Phase.CLOSED;
            shares = new Shares(List.of());
            backends.values().forEach(backend -> {
                backend.stopProbing();
                backend.leave(epochs.next());
            });
        }
    }

    /** Whether it is closed, and its last connection has ended. */
    boolean hasEnded() {
        return phase == Phase.CLOSED && service.counters().active() == 0;
    }

    /** Ends an epoch if anything has changed since the last call, and returns whether it did. A build that fails is tried again. */
    @SuppressWarnings("FutureReturnValueIgnored") // The callback only unparks; the sync itself is kept.
    boolean publish() {
        stale |= heldForLoops.removeIf(ManagedBackend::endLoopHoldIfDue);
        if (!stale
                || !isInFile()
                || (buildFailure != null && context.clock().nanoTime() - buildFailedNs < BUILD_RETRY_NS)) {
            return false;
        }
        if (backends.values().stream().noneMatch(ManagedBackend::isServing)) {
            backends.values().forEach(ManagedBackend::endProbation);
        }
        try {
            publish(inputs(desired).build(primary, backup));
        } catch (RuntimeException e) {
            LOG.error(
                    "{}: its table could not be built, so the old one serves on; trying again each second",
                    service.name(),
                    e);
            buildFailure = e;
            buildFailedNs = context.clock().nanoTime();
            return false;
        }
        stale = false;
        buildFailure = null;
        CompletableFuture<?> sync = context.forwarder().sync(service);
        sync.whenComplete((synced, failure) -> events.wake());
        epochs.onPublished(sync);
        return true;
    }

    private void publish(Snapshot snapshot) {
        if (keepingOldSnapshot) {
            leaving.forEach(endpoint -> backend(endpoint).postponeLeaving(epochs.next()));
        }
        keepingOldSnapshot = mayKeepOldSnapshot
                && !snapshot.inUse().isServing()
                && leaving.stream().anyMatch(endpoint -> !backend(endpoint).isDown())
                && isServing()
                && awaitsFirstProbe();
        if (!keepingOldSnapshot && !snapshot.equals(service.snapshot())) {
            service.publish(snapshot);
            generation++;
        }
        shares = shares.update(desired.views(service.snapshot()));
        backends.values()
                .forEach(backend -> backend.afterPublishing(desired.config().onBackendDown()));
    }

    /** Forgets the removed backends whose last connection has ended. Returns whether there were any. */
    boolean forgetRemovedBackends() {
        long passedEpoch = epochs.passed();
        return !keepingOldSnapshot
                && leaving.removeIf(endpoint -> {
                    ManagedBackend backend = backend(endpoint);
                    if (!backend.hasLeft(passedEpoch)) {
                        return false;
                    }
                    backend.stopProbing();
                    backends.remove(endpoint);
                    return true;
                });
    }

    /** Whether it waits for a time or for a last connection, neither of which raises an event. */
    boolean needsPolling() {
        return !leaving.isEmpty() || !heldForLoops.isEmpty() || buildFailure != null || phase == Phase.CLOSED;
    }

    boolean isServing() {
        return service.snapshot().inUse().isServing();
    }

    boolean awaitsFirstProbe() {
        return awaitsFirstProbe(desired.backends().keySet());
    }

    boolean awaitsFirstProbe(Collection<Endpoint> endpoints) {
        return endpoints.stream().map(backends::get).anyMatch(each -> each != null && each.awaitsFirstProbe());
    }

    /** See {@link Conductor#evict}. */
    long evict(BackendReference address, Duration over) {
        List<ManagedBackend> subjects = backends.values().stream()
                .filter(each -> each.view().isNamedBy(address))
                .toList();
        if (subjects.stream().anyMatch(each -> each.state() == BackendState.ENABLED)) {
            throw new RefusalException(
                    Kind.INVALID, address + " is enabled; drain or remove it before closing its connections");
        }
        long open = subjects.stream().mapToLong(ManagedBackend::active).sum();
        subjects.forEach(backend -> backend.evictOnRequest(over));
        return open;
    }

    boolean hasUnbuiltTable() {
        return buildFailure != null;
    }

    /** Call before telling the author of an edit that it is in force. */
    void refuseIfUnbuilt() {
        if (hasUnbuiltTable()) {
            throw new RefusalException(
                    Kind.FAILED, "the edit is stored, but not in force until its table can be built; the log says why");
        }
    }

    /** Gathers what it takes to work out an edit elsewhere. Nothing is changed, built or probed. */
    DryRun dryRun(ResolvedEdit edit) {
        AppliedEdit outcome = new AppliedEdit(desired, edit);
        List<String> warnings = EditReports.dryRunWarnings(this, edit, outcome);
        return new DryRun(edit, inputs(desired), inputs(outcome.desired()), primary.fork(), backup.fork(), warnings);
    }

    Optional<ManagedBackend> find(Endpoint endpoint) {
        return Optional.ofNullable(backends.get(endpoint));
    }

    private SnapshotInputs inputs(DesiredService of) {
        return SnapshotInputs.of(
                of,
                (endpoint, spec, evenIfDown) -> find(endpoint)
                        .map(backend -> backend.target(spec, evenIfDown))
                        // Only a dry run meets a backend that is not managed yet, and takes it to be healthy.
                        .orElseGet(() -> spec.target(service.newBackend(endpoint), Health.UP)));
    }

    private ManagedBackend backend(Endpoint endpoint) {
        return requireNonNull(backends.get(endpoint));
    }

    ServiceView view() {
        return new ServiceView(
                service,
                desired,
                generation,
                primary.lastBuildNs() + backup.lastBuildNs(),
                backends.values().stream().map(ManagedBackend::view).toList(),
                shares);
    }
}
