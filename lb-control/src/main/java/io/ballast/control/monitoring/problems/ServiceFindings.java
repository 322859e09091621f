package io.ballast.control.monitoring.problems;

import io.ballast.control.conductor.ServiceView;
import io.ballast.control.config.TlsUse;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.route.Pool;
import io.ballast.dataplane.route.Target;
import io.ballast.dataplane.stats.SampleKind;
import io.ballast.dataplane.stats.ServiceCounters;
import java.util.List;
import java.util.function.Consumer;

/**
 * Finds one service's problems at each look. What follows from a view is worked out once, so that a look at a quiet
 * service reads only a few counts. One thread owns it.
 */
final class ServiceFindings {
    private final ClientFindings clients;
    private final BackendFindings backends = new BackendFindings();
    private List<TlsFindings> tls = List.of();

    private ServiceView view;
    private List<Finding> ofState = List.of();
    private long backendRoom;
    private List<ServiceFindings> neighbours = List.of();

    ServiceFindings(ServiceView view) {
        this.view = view;
        this.clients = new ClientFindings(
                view.service(),
                () -> neighbours.stream().anyMatch(other -> !other.equals(this) && other.clients.hasConnectedLately()));
    }

    /**
     * Call with each new view, before the next look. {@code sameListener} are the services that share a listener with
     * it.
     */
    void follow(ServiceView latest, Roles roles, List<ServiceFindings> sameListener, long nowNs) {
        if (latest.generation() != view.generation()) {
            clients.onChange();
            backends.follow(latest);
        }
        if (!latest.config().policy().equals(view.config().policy())) {
            clients.onReconfigured(nowNs);
        }
        neighbours = sameListener;
        view = latest;
        clients.follow(latest);
        ofState = StateFindings.of(latest, roles);
        Pool pool = latest.service().snapshot().inUse();
        backendRoom = pool.targets().stream()
                .filter(Target::serving)
                .mapToLong(Target::maxConnections)
                .sum();
        tls = TlsUse.of(latest.config()).stream()
                .map(use -> new TlsFindings(name(), use))
                .toList();
    }

    void onSample(SampleKind kind, int subjectId, int client, long value, long nowNs) {
        switch (kind) {
            case CONNECT -> clients.onConnected(1, nowNs);
            case RESPONSE -> clients.onResponse(client, nowNs);
            case REFUSED -> clients.onRefused(client, value, nowNs);
            case DIAL_FAILED -> backends.onDialFailed(subjectId, value);
            case ANSWERED, UNANSWERED -> {
                clients.onOutcome(client, value, nowNs);
                backends.onOutcome(subjectId, client, value, nowNs);
            }
            case DURATION, QUEUE -> {}
        }
    }

    void find(long nowNs, long nowEpochMs, Consumer<Finding> found) {
        ofState.forEach(found);
        tls.forEach(each -> each.find(nowEpochMs, found));
        clients.find(nowNs, found);
        backends.find(view, nowNs, found);
        findLimits(found);
    }

    private void findLimits(Consumer<Finding> found) {
        RoomAdvice advice = RoomAdvice.of(view.config());
        int limit = view.config().policy().admission().maxConnections();
        if (limit != Admission.UNLIMITED) {
            Limits.check(
                            name(),
                            counters().active(),
                            limit,
                            "its max-connections",
                            advice.relaysUdp() ? "new flows are dropped" : "new clients wait",
                            advice.before("Raise it, if the backends have room."))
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
                            advice.relaysUdp() ? "new flows are dropped" : "new clients are queued or refused",
                            advice.before("Add a backend, or raise theirs."))
                    .ifPresent(found);
        }
    }

    private ServiceCounters counters() {
        return view.service().counters();
    }

    private String name() {
        return view.config().name();
    }
}
