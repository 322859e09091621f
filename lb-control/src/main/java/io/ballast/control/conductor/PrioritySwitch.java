package io.ballast.control.conductor;

import static java.util.Objects.requireNonNull;

import io.ballast.control.config.Failback;
import io.ballast.control.log.RepeatFilter;
import io.ballast.control.state.BackendSpec;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Target;
import java.util.HashSet;
import java.util.List;
import java.util.OptionalLong;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.IntPredicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps a service's connections on one priority at a time, under {@code failback: close} and {@code never}. Conductor only.
 *
 * <p>A <em>writer</em> is a backend that may have connections. A priority is opened only once every writer has that priority or
 * is draining. Until then the service is paused, and the switch takes these steps:
 *
 * <ol>
 *   <li>A snapshot in which nothing serves reaches every forwarder. From then on no count can rise.
 *   <li>The other writers' connections are reset, and their dials dropped, until their counts are 0.
 *   <li>Two more syncs pass, and the counts are still 0. io_uring sends a reset only with the submission after the one under way.
 * </ol>
 *
 * <p>While connections are split between two processes in a takeover, neither can count them all. Both then keep to the
 * writers that the old one had, and take none of these steps. Nor is any taken while a forwarder fails to follow the snapshots.
 */
final class PrioritySwitch {
    private static final Logger LOG = LoggerFactory.getLogger(PrioritySwitch.class);
    private static final long EVICTION_REPEAT_NS = TimeUnit.MILLISECONDS.toNanos(500);
    private static final int NONE = -1;

    private final Service service;
    private final ServiceBackends backends;
    private final PublishEpochs epochs;
    private final ConductorContext context;
    private final Runnable wake;

    /** Null under {@code failback: keep}, where any backend may have connections. */
    private @Nullable Set<Backend> writers;

    /** The members of the priority that was opened last. They identify it, since a reload may change their number. */
    private final Set<Backend> inUse = new HashSet<>();

    private int priorityInUse = NONE;

    /** The switch under way, if there is one. */
    private @Nullable Pause pause;

    /** The choice was made while a takeover ruled out a failback. */
    private boolean choseInTakeover;

    private static final class Pause {
        final long epoch;
        final List<ManagedBackend> toClear;
        CompletableFuture<?> sync = CompletableFuture.allOf();
        OptionalLong evictedNs = OptionalLong.empty();
        boolean counted;

        Pause(long epoch, List<ManagedBackend> toClear) {
            this.toClear = toClear;
            this.epoch = epoch;
        }
    }

    PrioritySwitch(
            Service service, ServiceBackends backends, PublishEpochs epochs, ConductorContext context, Runnable wake) {
        this.service = service;
        this.backends = backends;
        this.epochs = epochs;
        this.context = context;
        this.wake = wake;
    }

    /** Call for each backend that another process had. */
    void inherit(Backend backend, WriterRole role) {
        if (role != WriterRole.NONE) {
            writers = writers == null ? new HashSet<>() : writers;
            writers.add(backend);
        }
        if (role == WriterRole.IN_USE) {
            inUse.add(backend);
        }
    }

    /** What to publish next in place of {@code inputs}. This begins or ends a switch. */
    SnapshotInputs restrict(SnapshotInputs inputs) {
        choseInTakeover = !context.acceptsEdits().getAsBoolean();
        if (inputs.desired().config().failover().failback() == Failback.KEEP) {
            endPause();
            writers = null;
            inUse.clear();
            priorityInUse = NONE;
            return inputs;
        }
        Set<Backend> known = writers != null
                ? writers
                : backends.all().stream().map(ManagedBackend::backend).collect(Collectors.toCollection(HashSet::new));
        writers = known;
        int wanted = choose(inputs);
        boolean addsWriters =
                choseInTakeover && pool(inputs, wanted).map(Target::backend).noneMatch(known::contains);
        if (wanted == NONE || !isServing(inputs, wanted) || addsWriters) {
            endPause();
            return wanted == NONE ? inputs : inputs.paused();
        }
        List<ManagedBackend> others = backends.all().stream()
                .filter(each -> known.contains(each.backend()))
                .filter(each -> mustGiveWay(each.spec(), wanted))
                .toList();
        if (!others.isEmpty()) {
            if (pause == null || !pause.toClear.equals(others)) {
                pause = new Pause(pause == null ? epochs.next() : pause.epoch, others);
            }
            return inputs.paused();
        }
        open(inputs, wanted, known);
        return inputs.only(wanted);
    }

    /** What {@link #restrict} would come to once any switch has ended. It changes nothing. */
    SnapshotInputs preview(SnapshotInputs inputs) {
        int wanted = inputs.desired().config().failover().failback() == Failback.KEEP ? NONE : choose(inputs);
        return wanted == NONE ? inputs : inputs.only(wanted);
    }

    /** How many connections would be reset before the result of a {@link #preview} could be published. */
    int openOutside(SnapshotInputs previewed) {
        int wanted = first(previewed, priority -> isServing(previewed, priority));
        return backends.all().stream()
                .filter(each -> wanted != NONE && isWriter(each.backend()))
                .filter(each -> mustGiveWay(
                        previewed
                                .desired()
                                .backends()
                                .getOrDefault(each.backend().endpoint(), each.spec()),
                        wanted))
                .mapToInt(ManagedBackend::active)
                .sum();
    }

    private static boolean mustGiveWay(BackendSpec writer, int wanted) {
        return writer.settings().priority() != wanted && !writer.settings().draining();
    }

    /** A priority whose first checks have not ended is waited for, unless the one in use can go on meanwhile. */
    private int choose(SnapshotInputs inputs) {
        int present = first(
                inputs,
                priority -> pool(inputs, priority)
                        .anyMatch(target -> target.serving() && inUse.contains(target.backend())));
        if (present == NONE && isServing(inputs, priorityInUse)) {
            present = priorityInUse;
        }
        boolean stays = inputs.desired().config().failover().failback() == Failback.NEVER;
        if (present != NONE) {
            boolean failsBack =
                    !stays && !inputs.tryingAnyway() && context.acceptsEdits().getAsBoolean();
            return failsBack ? first(inputs, priority -> isServing(inputs, priority)) : present;
        }
        if (inputs.targets().noneMatch(Target::serving)) {
            return NONE;
        }
        IntPredicate isUnchecked = priority ->
                backends.awaitsFirstProbe(inputs.desired().pool(priority).keySet());
        return stays && isUnchecked.test(priorityInUse)
                ? priorityInUse
                : first(inputs, isUnchecked.or(priority -> isServing(inputs, priority)));
    }

    private void open(SnapshotInputs inputs, int priority, Set<Backend> known) {
        if (priority != priorityInUse && priorityInUse != NONE) {
            LOG.warn(
                    RepeatFilter.STATE_CHANGE,
                    "{}: priority {} is in use now, in place of {}",
                    service.name(),
                    priority,
                    priorityInUse);
        }
        endPause();
        priorityInUse = priority;
        inUse.clear();
        pool(inputs, priority).forEach(target -> inUse.add(target.backend()));
        known.addAll(inUse);
    }

    private void endPause() {
        if (pause != null) {
            backends.all().forEach(ManagedBackend::cancelEvictionForSwitch);
        }
        pause = null;
    }

    /** Takes the next step of a switch. Returns whether a new snapshot is due. */
    boolean advance() {
        if (!needsPolling() || !context.acceptsEdits().getAsBoolean()) {
            return false;
        }
        Pause step = pause;
        if (choseInTakeover || step == null) {
            return true;
        }
        if (epochs.passed() < step.epoch || !step.sync.isDone()) {
            return false;
        }
        boolean current = context.forwarder().isCurrent(service);
        boolean empty = step.toClear.stream().allMatch(each -> each.active() == 0);
        step.counted &= current && empty;
        if (!current) {
            return false;
        }
        if (step.counted) {
            step.toClear.forEach(each -> requireNonNull(writers).remove(each.backend()));
            return true;
        }
        if (empty) {
            step.counted = true;
            step.sync = wakeAfter(context.forwarder()
                    .sync(service)
                    .thenCompose(first -> context.forwarder().sync(service)));
        } else {
            evict(step);
        }
        return false;
    }

    /** An eviction may miss a connection, such as one that a failed takeover had frozen, so it is repeated. */
    private void evict(Pause step) {
        long nowNs = context.clock().nanoTime();
        if (step.evictedNs.isPresent() && nowNs - step.evictedNs.getAsLong() < EVICTION_REPEAT_NS) {
            step.sync = context.forwarder().sync(service); // It renews the kernel's counts for the next poll.
            return;
        }
        for (ManagedBackend each : step.toClear) {
            if (each.active() > 0) {
                LOG.info(
                        "{}: resetting the connections to {} before another priority is used; open: {}",
                        service.name(),
                        each.label(),
                        each.active());
                each.evictForSwitch();
            }
        }
        step.evictedNs = OptionalLong.of(nowNs);
        step.sync = wakeAfter(context.forwarder().sync(service));
    }

    @SuppressWarnings("FutureReturnValueIgnored") // The callback only unparks; the sync itself is kept.
    private CompletableFuture<?> wakeAfter(CompletableFuture<?> sync) {
        sync.whenComplete((synced, failure) -> wake.run());
        return sync;
    }

    /** Neither the end of a takeover nor a count that reaches 0 raises an event. */
    boolean needsPolling() {
        return pause != null || (choseInTakeover && writers != null);
    }

    boolean isSwitching() {
        return pause != null;
    }

    WriterRole roleOf(Backend backend) {
        return !isWriter(backend) ? WriterRole.NONE : inUse.contains(backend) ? WriterRole.IN_USE : WriterRole.FORMER;
    }

    private boolean isWriter(Backend backend) {
        return writers != null && writers.contains(backend);
    }

    /** Call for a removed backend whose last connection has ended, but not during a switch. */
    void forget(Backend backend) {
        if (writers != null) {
            writers.remove(backend);
        }
    }

    private static int first(SnapshotInputs inputs, IntPredicate fits) {
        return inputs.pools().keySet().stream().filter(fits::test).findFirst().orElse(NONE);
    }

    private static boolean isServing(SnapshotInputs inputs, int priority) {
        return pool(inputs, priority).anyMatch(Target::serving);
    }

    private static Stream<Target> pool(SnapshotInputs inputs, int priority) {
        return inputs.pools().getOrDefault(priority, List.of()).stream();
    }
}
