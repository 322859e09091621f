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

    private final RefusalWatch refusals;
    private final Map<String, Instant> expiries = new HashMap<>();
    private Map<Backend, Long> failedDials = Map.of();
    private ServiceView view;
    private List<Finding> ofState = List.of();
    private long backendRoom;
    private long dialSigns;

    ServiceWatch(ServiceView view) {
        this.view = view;
        this.refusals = new RefusalWatch(view.service());
    }

    /** Call with each new view, before the next look. */
    void follow(ServiceView latest, Roles roles) {
        if (latest.generation() != view.generation()) {
            refusals.onChange();
        }
        view = latest;
        ofState = StateFindings.of(latest, roles);
        Pool pool = latest.service().snapshot().inUse();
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

    void find(long nowNs, long nowEpochMs, Consumer<Finding> found) {
        ofState.forEach(found);
        expiries.forEach((use, expiry) -> findExpiry(use, expiry, nowEpochMs, found));
        refusals.find(nowNs, found);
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
