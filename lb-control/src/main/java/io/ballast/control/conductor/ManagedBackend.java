package io.ballast.control.conductor;

import io.ballast.control.api.BackendState;
import io.ballast.control.api.Health;
import io.ballast.control.api.HealthChange;
import io.ballast.control.config.HealthConfig;
import io.ballast.control.config.OnBackendDown;
import io.ballast.control.health.Check;
import io.ballast.control.health.HealthChecker;
import io.ballast.control.health.HealthState;
import io.ballast.control.health.ProbeResult;
import io.ballast.control.log.RepeatFilter;
import io.ballast.control.state.BackendSpec;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.route.Target;
import java.time.Duration;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Tracks one backend's health, checks and evictions, from its addition until its last connection after removal. Conductor only. */
final class ManagedBackend {
    private static final Logger LOG = LoggerFactory.getLogger(ManagedBackend.class);
    private static final long NEVER = Long.MAX_VALUE;

    /** Brief, since clients of a dead backend are waiting, and yet long enough to spare the others a stampede. */
    private static final Duration CLOSE_PERIOD = Duration.ofSeconds(2);

    /** A loop may depend on where a floating address is, or on another service's health, so it is tried again. */
    static final Duration LOOP_HOLD = Duration.ofMinutes(1);

    private static final String LOOP_REASON = "it leads back to this service, in a loop";

    private final String service;
    private final ConductorContext context;
    private final Backend backend;
    private BackendSpec spec;
    private long leftInEpoch = NEVER;
    private HealthState healthState = HealthState.UNKNOWN;
    private @Nullable Check check;
    private HealthChecker.@Nullable Watch watch;
    private @Nullable ProbeResult lastResult;
    private @Nullable HealthChange lastChange;
    private boolean wentDown;

    /** It joined a service that was serving, and has never been up, so {@code initial-rise} applies. */
    private boolean onProbation;

    private int passesInARow;
    private boolean looping;
    private long loopedAtNs;
    private @Nullable Eviction evictionForHealth;
    private @Nullable Eviction evictionOnRequest;

    ManagedBackend(String service, Backend backend, BackendSpec spec, boolean onProbation, ConductorContext context) {
        this.onProbation = onProbation;
        this.service = service;
        this.context = context;
        this.backend = backend;
        this.spec = spec;
    }

    void want(BackendSpec wanted) {
        spec = wanted;
        leftInEpoch = NEVER;
        if (evictionOnRequest != null && state() == BackendState.ENABLED) {
            evictionOnRequest.cancel();
            evictionOnRequest = null;
        }
    }

    /** Resets its connections, until it is enabled again. This replaces an earlier request. */
    void evictOnRequest(Duration over) {
        LOG.info("{}: closing the connections of {} over {} ms", service, label(), over.toMillis());
        if (evictionOnRequest != null) {
            evictionOnRequest.cancel();
        }
        evictionOnRequest = evict(over);
    }

    private Eviction evict(Duration over) {
        Eviction eviction = new Eviction(backend, over);
        context.forwarder().evict(eviction);
        return eviction;
    }

    void leave(long epoch) {
        leftInEpoch = Math.min(leftInEpoch, epoch);
    }

    /** For a removal that workers learn of later than was planned. */
    void postponeLeaving(long epoch) {
        leftInEpoch = epoch;
    }

    /** A worker with an older snapshot could still choose it, so a count of 0 is final only once the epoch has passed. */
    boolean hasLeft(long passedEpoch) {
        return leftInEpoch <= passedEpoch && backend.active() == 0;
    }

    /** Probes with another check from now on, or with none. The verdict so far stands. */
    void probeWith(@Nullable Check wanted, Consumer<ProbeResult> results) {
        if (!Objects.equals(wanted, check)) {
            stopProbing();
            check = wanted;
            watch = wanted == null ? null : context.checker().watch(service, wanted, results);
        }
        if (wanted == null && !looping) {
            if (isDown()) {
                onHealthChange(Health.UP, "it is no longer checked");
            }
            healthState = HealthState.UP;
        }
    }

    /** A backend that is no longer checked stays up, whatever was known of it. */
    Backend inherit(InheritedHealth known) {
        if (healthState.health() == Health.UNKNOWN) {
            healthState = new HealthState(known.health(), known.reason(), 0);
            lastChange = known.change();
        }
        backend.load().tryAcquire(Admission.UNLIMITED);
        return backend;
    }

    void stopProbing() {
        if (watch != null) {
            watch.cancel();
        }
        watch = null;
        check = null;
    }

    /** Returns whether readers or workers would see a difference. */
    boolean onResult(@Nullable Check from, ProbeResult result, HealthConfig rules) {
        if (!Objects.equals(from, check)) {
            return false;
        }
        if (result.outcome() == ProbeResult.Outcome.NOT_SENT && !result.equals(lastResult)) {
            LOG.warn("{}: {} cannot be checked from here: {}", service, label(), result.reason());
        }
        LOG.debug(
                "{}: check of {}: {}",
                service,
                backend.endpoint(),
                result.outcome() == ProbeResult.Outcome.PASSED ? "passed" : result.reason());
        boolean first = lastResult == null;
        lastResult = result;
        HealthState after = looping ? healthState : healthState.after(result, rules.rise(), rules.fall());
        passesInARow = switch (result.outcome()) {
            case PASSED -> passesInARow + 1;
            case FAILED -> 0;
            case NOT_SENT, INTERRUPTED -> passesInARow;
        };
        if (onProbation
                && after.health() == Health.UP
                && healthState.health() != Health.UP
                && passesInARow < rules.initialRise()) {
            return true; // The service may have no other backend by now, which publishing finds out.
        }
        onProbation &= after.health() != Health.UP;
        boolean differs =
                after.health() != healthState.health() || !Objects.equals(after.reason(), healthState.reason());
        if (after.health() != healthState.health()) {
            String passed =
                    isDown() && rules.rise() > 1 ? "passed " + rules.rise() + " checks in a row" : "passed a check";
            onHealthChange(after.health(), Objects.requireNonNullElse(after.reason(), passed));
        }
        healthState = after;
        return first || differs;
    }

    /** Call while no backend serves. One that has passed its last check need then not wait for {@code initial-rise}. */
    void endProbation() {
        if (onProbation && passesInARow > 0 && healthState.health() == Health.UNKNOWN) {
            onHealthChange(Health.UP, "passed a check, and no other backend is serving");
            healthState = HealthState.UP;
        }
        onProbation = false;
    }

    /** Holds it down for {@link #LOOP_HOLD}, whatever its checks say: they reach this balancer, and so they pass. */
    void onLoop() {
        if (!isDown()) {
            onHealthChange(Health.DOWN, LOOP_REASON);
        }
        healthState = new HealthState(Health.DOWN, LOOP_REASON, 0);
        looping = true;
        loopedAtNs = context.clock().nanoTime();
    }

    /** Returns whether the hold is over. From then on its checks decide, and without any it is up. */
    boolean endLoopHoldIfDue() {
        if (context.clock().nanoTime() - loopedAtNs < LOOP_HOLD.toNanos()) {
            return false;
        }
        looping = false;
        if (check == null) {
            onHealthChange(Health.UP, "it is tried again");
            healthState = HealthState.UP;
        }
        return true;
    }

    /** Call once workers no longer choose it. Closes its connections if it has just gone down and that is wanted. */
    void afterPublishing(OnBackendDown policy) {
        if (wentDown && policy == OnBackendDown.CLOSE) {
            evictionForHealth = evict(CLOSE_PERIOD);
            LOG.info(
                    "{}: closing the {} open to {}",
                    service,
                    active() == 1 ? "1 connection" : active() + " connections",
                    label());
        }
        wentDown = false;
    }

    private void onHealthChange(Health next, String reason) {
        lastChange = new HealthChange(context.calendar().time(), reason);
        wentDown = next == Health.DOWN && healthState.health() == Health.UP;
        if (next == Health.DOWN) {
            LOG.warn(RepeatFilter.STATE_CHANGE, "{}: {} is down: {}", service, label(), reason);
        } else if (isDown()) {
            LOG.info("{}: {} is up: {}", service, label(), reason);
        }
        if (evictionForHealth != null) {
            evictionForHealth.cancel();
            evictionForHealth = null;
        }
    }

    private String label() {
        return spec.name().map(name -> name + " at ").orElse("") + backend.endpoint();
    }

    boolean isServing() {
        return state() == BackendState.ENABLED && target(spec, false).serving();
    }

    boolean isDown() {
        return healthState.health() == Health.DOWN;
    }

    boolean awaitsFirstProbe() {
        return check != null && lastResult == null && healthState.health() == Health.UNKNOWN;
    }

    /** Why it takes no new connections, for whoever has just asked that it should. */
    Optional<String> whyIdle() {
        return whyIdle(spec);
    }

    Optional<String> whyIdle(BackendSpec under) {
        String reason;
        if (healthState.health() == Health.DOWN) {
            reason = "failed its health check (" + healthState.reason() + "), and gets no traffic until it passes";
        } else if (healthState.health() == Health.UNKNOWN && passesInARow > 0) {
            reason = "has passed its first check, and gets traffic once it has passed as many as initial-rise asks for";
        } else if (healthState.health() == Health.UNKNOWN) {
            String cause = lastResult == null ? "" : " (" + lastResult.reason() + ")";
            reason = "has no health result yet" + cause + ", and gets no traffic until it passes a check";
        } else if (under.settings().draining()) {
            reason = "is draining, and gets no new connections until it is enabled";
        } else {
            return Optional.empty();
        }
        return Optional.of(label() + " " + reason);
    }

    BackendState state() {
        if (leftInEpoch != NEVER) {
            return BackendState.LEAVING;
        }
        return spec.settings().draining() ? BackendState.DRAINING : BackendState.ENABLED;
    }

    int active() {
        return backend.active();
    }

    /** As workers see it under that spec, with the health that it has now. */
    Target target(BackendSpec under, boolean evenIfDown) {
        return under.target(backend, evenIfDown && isDown() ? Health.UP : healthState.health());
    }

    BackendView view() {
        return new BackendView(backend, spec, state(), healthState.health(), healthState.reason(), lastChange);
    }
}
