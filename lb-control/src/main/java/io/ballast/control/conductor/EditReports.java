package io.ballast.control.conductor;

import io.ballast.control.api.BackendState;
import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.api.EditResult;
import io.ballast.control.config.Durations;
import io.ballast.control.health.Check;
import io.ballast.control.state.AppliedEdit;
import io.ballast.control.state.DesiredService;
import io.ballast.control.state.ResolvedEdit;
import io.ballast.core.flow.Endpoint;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Composes the message and the warnings that answer an edit. Conductor only. */
final class EditReports {
    private EditReports() {}

    /** Describes how things stand after an edit, or refuses if it is not in force. */
    static EditResult result(
            ManagedService service,
            ResolvedEdit edit,
            AppliedEdit outcome,
            boolean changed,
            Optional<String> forwarderProblem) {
        service.refuseIfUnbuilt();
        List<ManagedBackend> subjects = edit.endpoints().stream()
                .flatMap(each -> service.find(each).stream())
                .toList();
        List<String> warnings = new ArrayList<>();
        if (asksForTraffic(edit)) {
            subjects.forEach(backend -> backend.whyIdle(backend.spec()).ifPresent(warnings::add));
        }
        warnings.addAll(outcome.warnings());
        if (!service.isServing() && !service.service().snapshot().switching()) {
            warnings.add(edit.service() + " has no serving backend, so its new connections "
                    + withoutBackend(service.desired(), "are closed at once"));
        }
        forwarderProblem.ifPresent(warnings::add);
        int open = subjects.stream()
                .filter(backend -> backend.state() != BackendState.ENABLED)
                .mapToInt(ManagedBackend::active)
                .sum();
        String remaining = open == 1 ? "; 1 connection is still open" : "; " + open + " connections are still open";
        return new EditResult(changed, edit.describe(changed) + (open == 0 ? "" : remaining), warnings);
    }

    static List<String> dryRunWarnings(ManagedService service, ResolvedEdit edit, AppliedEdit outcome) {
        DesiredService next = outcome.desired();
        List<Endpoint> subjects = edit.endpoints();
        List<String> warnings = new ArrayList<>();
        if (asksForTraffic(edit)) {
            next.backends().forEach((endpoint, spec) -> {
                Optional<ManagedBackend> backend = service.find(endpoint);
                if (backend.isPresent() && subjects.contains(endpoint)) {
                    backend.get().whyIdle(spec).ifPresent(warnings::add);
                } else if (backend.isEmpty() && Check.of(next.config(), endpoint, spec) != null) {
                    warnings.add(endpoint + " was not checked; these figures assume that it is healthy");
                }
            });
        }
        Duration slowStart = next.config().failover().slowStart();
        if (asksForTraffic(edit) && !slowStart.isZero()) {
            warnings.add("these figures hold once the slow start of " + Durations.format(slowStart) + " has ended");
        }
        warnings.addAll(outcome.warnings());
        return warnings;
    }

    /** What a new connection does while no backend serves. */
    static String withoutBackend(DesiredService service, String withoutQueue) {
        Duration queue = service.config().policy().timeouts().queue();
        return queue.isZero() ? withoutQueue : "wait for up to " + Durations.format(queue);
    }

    private static boolean asksForTraffic(ResolvedEdit edit) {
        return edit.action() == Action.ADD || edit.action() == Action.ENABLE;
    }
}
