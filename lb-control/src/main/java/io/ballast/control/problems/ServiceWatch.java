package io.ballast.control.problems;

import static io.ballast.control.api.ActiveProblem.Severity.CRITICAL;
import static io.ballast.control.api.ActiveProblem.Severity.WARNING;

import io.ballast.control.api.Health;
import io.ballast.control.conductor.BackendView;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.tls.TlsSpecs;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Pool;
import io.ballast.dataplane.route.Target;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.ServiceCounters;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Finds one service's problems at each look. What follows from a view is worked out once, so that a look at a quiet service reads
 * only a few counts. One thread owns it.
 */
final class ServiceWatch {
    private static final Duration CERTIFICATE_WARNING = Duration.ofDays(14);
    private static final Duration CERTIFICATE_CRITICAL = Duration.ofDays(2);

    /** Of the clients since the last look, from which on a refusal is critical. */
    private static final int CRITICAL_PERCENT = 10;

    /** An end of a connection that is the service's fault, and not the client's or the operator's wish. */
    private record Refusal(EndReason reason, String why, String advice) {}

    private static final List<Refusal> REFUSALS = List.of(
            new Refusal(
                    EndReason.NO_BACKEND,
                    "every backend that serves is full",
                    "Add a backend, raise the backends' max-connections, or set timeouts.queue."),
            new Refusal(
                    EndReason.QUEUE_TIMEOUT,
                    "they wait for a backend for longer than timeouts.queue",
                    "Add a backend, or raise the backends' max-connections."),
            new Refusal(
                    EndReason.CONNECT_FAILED,
                    "no backend that it dials accepts them",
                    "Repair the backends. A health check would keep clients from those that are dead."),
            new Refusal(
                    EndReason.SERVICE_LIMIT, "it is at its max-connections", "Raise that, if the backends have room."),
            new Refusal(
                    EndReason.LOCAL_ERROR,
                    "this machine lacks a descriptor, a port or memory to dial",
                    "The log names what ran out. Raise its limit, or add `source` addresses."));

    private final long[] refused = new long[REFUSALS.size()];
    private final Map<String, Instant> expiries = new HashMap<>();
    private Map<Backend, Long> failedDials = Map.of();
    private ServiceView view;
    private List<Finding> ofState = List.of();
    private boolean wasServing;
    private long backendRoom;
    private long accepted;
    private long dialSigns;

    ServiceWatch(ServiceView view) {
        this.view = view;
    }

    /** Call with each new view, before the next look. */
    void follow(ServiceView latest, Roles roles) {
        view = latest;
        ofState = StateFindings.of(latest, roles);
        Pool pool = latest.service().snapshot().inUse();
        wasServing &= pool.isServing();
        backendRoom = pool.targets().stream()
                .filter(Target::serving)
                .mapToLong(Target::maxConnections)
                .sum();
        expiries.clear();
        latest.config()
                .links()
                .certified()
                .forEach((use, context) -> expiries.put(
                        use, TlsSpecs.expiry(context.value().spec()).orElseThrow()));
    }

    void find(long nowEpochMs, Consumer<Finding> found) {
        ofState.forEach(found);
        expiries.forEach((use, expiry) -> findExpiry(use, expiry, nowEpochMs, found));
        findRefusals(found);
        findFailingDials(found);
        findLimits(found);
    }

    private void findExpiry(String use, Instant expiry, long nowEpochMs, Consumer<Finding> found) {
        long leftMs = expiry.toEpochMilli() - nowEpochMs;
        if (leftMs < CERTIFICATE_WARNING.toMillis()) {
            found.accept(new Finding(
                    key(ProblemKind.CERTIFICATE, use),
                    leftMs < CERTIFICATE_CRITICAL.toMillis() ? CRITICAL : WARNING,
                    name() + " shows its " + use + " a certificate that " + (leftMs > 0 ? "expires" : "expired")
                            + " at " + expiry,
                    "Renew it, and run `ballast reload`."));
        }
    }

    /** While no backend serves, that is the one problem, and its refusals are no other. */
    private void findRefusals(Consumer<Finding> found) {
        boolean isServing = view.service().snapshot().inUse().isServing();
        long clients = counters().accepted() - accepted;
        accepted += clients;
        for (int index = 0; index < refused.length; index++) {
            Refusal refusal = REFUSALS.get(index);
            long more = counters().closed(refusal.reason()) - refused[index];
            refused[index] += more;
            if (more > 0 && wasServing && isServing) {
                found.accept(new Finding(
                        key(ProblemKind.REFUSING, refusal.reason().label()),
                        more * 100 >= clients * CRITICAL_PERCENT ? CRITICAL : WARNING,
                        name() + " is refusing clients: " + refusal.why(),
                        refusal.advice()));
            }
        }
        wasServing = isServing;
    }

    /** Each failed dial is retried or ends its connection, so the backends are read only after one of those. */
    private void findFailingDials(Consumer<Finding> found) {
        long signs = counters().retries()
                + counters().closed(EndReason.CONNECT_FAILED)
                + counters().closed(EndReason.QUEUE_TIMEOUT);
        if (signs == dialSigns) {
            return;
        }
        dialSigns = signs;
        Map<Backend, Long> before = failedDials;
        Map<Backend, Long> now = new HashMap<>();
        view.backends()
                .forEach(each ->
                        now.put(each.backend(), each.backend().counters().failedDials()));
        now.values().removeIf(count -> count == 0);
        failedDials = now;
        List<BackendView> failing = view.backends().stream()
                .filter(each -> each.health() == Health.UP
                        && each.ejected() == null
                        && now.getOrDefault(each.backend(), 0L) > before.getOrDefault(each.backend(), 0L))
                .toList();
        if (!failing.isEmpty()) {
            found.accept(new Finding(
                    key(ProblemKind.DIALS_FAILING, ""),
                    WARNING,
                    name() + " fails to dial backends that count as up: "
                            + BackendNames.of(failing, each -> now.get(each.backend()) + " so far"),
                    "Repair them, or have a health check or `outliers` take them out."));
        }
    }

    private void findLimits(Consumer<Finding> found) {
        int limit = view.config().policy().admission().maxConnections();
        if (limit != Admission.UNLIMITED) {
            Limits.check(
                            name(),
                            counters().active(),
                            limit,
                            "its max-connections",
                            "new clients wait",
                            "Raise it, if the backends have room.")
                    .ifPresent(found);
        }
        if (backendRoom > 0 && backendRoom < Admission.UNLIMITED) {
            long open = view.service().snapshot().inUse().targets().stream()
                    .filter(Target::serving)
                    .mapToLong(target ->
                            Math.min(target.maxConnections(), target.backend().active()))
                    .sum();
            Limits.check(
                            name(),
                            open,
                            backendRoom,
                            "the max-connections of all its backends",
                            "new clients are queued or refused",
                            "Add a backend, or raise theirs.")
                    .ifPresent(found);
        }
    }

    private ServiceCounters counters() {
        return view.service().counters();
    }

    private String name() {
        return view.config().name();
    }

    private Finding.Key key(ProblemKind kind, String detail) {
        return new Finding.Key(kind, name(), detail);
    }
}
