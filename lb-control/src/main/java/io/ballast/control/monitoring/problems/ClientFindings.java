package io.ballast.control.monitoring.problems;

import static io.ballast.control.api.ActiveProblem.Severity.CRITICAL;
import static io.ballast.control.api.ActiveProblem.Severity.WARNING;
import static io.ballast.control.monitoring.problems.Persistence.LASTING_NS;

import io.ballast.control.conductor.BackendView;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.monitoring.problems.Cause.Group;
import io.ballast.control.monitoring.problems.ClientWindow.Failures;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.ExternalCounts;
import io.ballast.dataplane.stats.Fault;
import io.ballast.dataplane.stats.Outcome;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;

/**
 * Judges a service by whether its clients are being served, whatever the cause. One thread owns it.
 *
 * <p>A failure that a client can bring about counts only if most connections end so, and enough of them. While any
 * other address is being served, the one that fails most is left out, so that one bad client raises nothing. At an idle
 * service a stranger is left out until its failures have lasted, so that a scan raises nothing.
 */
final class ClientFindings {
    /** If its last clients reached no backend, a service is taken to be cut off for this long. */
    private static final Duration NO_PATH_STANDS = Duration.ofMinutes(5);

    private static final Duration FAILING_STANDS = Duration.ofMinutes(1);
    private static final int CRITICAL_PERCENT = 10;
    private static final int ENOUGH = 8;

    /** Fewer rejections than this raise a problem only if they keep coming. */
    private static final int ENOUGH_AT_ONCE = 20;

    /** The kernel does not tell who its clients are. */
    private static final int REFUSED_BY_KERNEL = 0;

    private static final int PLACED_BY_KERNEL = 1;

    /** A finding that lasts without new failures, until a client fares better. */
    private record Standing(Finding finding, Group group, long untilNs) {}

    private final Service service;
    private final BooleanSupplier listenerIsServing;
    private final ClientWindow window = new ClientWindow();
    private final ReplyHabits habits = new ReplyHabits();
    private final ServedClients servedClients = new ServedClients();
    private final Persistence rejections = new Persistence();
    private final Persistence backendFailures = new Persistence();
    private final Set<Cause> sinceLastLook = new HashSet<>();
    private final Map<Finding.Key, Standing> standing = new HashMap<>();
    private ExternalCounts inKernel;
    private List<BackendView> backends = List.of();
    private RoomAdvice roomAdvice = RoomAdvice.TCP;
    private boolean wasServing;
    private long firstOverdueNs = Long.MAX_VALUE;
    private long failedInARow;

    /** {@code listenerIsServing} tells whether another service on a listener with names has had clients lately. */
    ClientFindings(Service service, BooleanSupplier listenerIsServing) {
        this.service = service;
        this.listenerIsServing = listenerIsServing;
        this.wasServing = service.snapshot().inUse().isServing();
        this.inKernel = service.externalCounters().sum().total();
    }

    void follow(ServiceView latest) {
        backends = latest.backends();
        roomAdvice = RoomAdvice.of(latest.config());
    }

    /** Call when the service's backends or keys have changed, which may have cured it. */
    void onChange() {
        standing.clear();
        wasServing &= service.snapshot().inUse().isServing();
    }

    /** New keys may shut out the clients that were served before. */
    void onReconfigured(long nowNs) {
        servedClients.forgetBy(nowNs + LASTING_NS);
    }

    void onConnected(long count, long nowNs) {
        window.addConnected(count, nowNs);
        endStanding(Group.NO_PATH);
    }

    void onResponse(int client, long nowNs) {
        habits.onResponse();
        servedClients.add(client, nowNs);
    }

    void onRefused(int client, long packed, long nowNs) {
        Cause cause = Cause.of(packed);
        if (cause.reason().fault(cause.detail()) != Fault.NONE) {
            onFailures(cause, client, 1, nowNs);
        }
    }

    void onOutcome(int client, long packed, long nowNs) {
        Outcome outcome = Outcome.of(packed);
        if (habits.isFailure(outcome, Outcome.reason(packed), Outcome.hasWaited(packed))) {
            onFailures(Cause.of(packed), client, 1, nowNs);
            window.addServed(outcome == Outcome.CUT || outcome == Outcome.IGNORED ? -1 : 0, nowNs);
            firstOverdueNs = outcome == Outcome.OVERDUE ? Math.min(firstOverdueNs, nowNs) : firstOverdueNs;
        } else if (outcome == Outcome.ANSWERED || outcome == Outcome.GREETED || outcome == Outcome.DELIVERED) {
            window.addServed(1, nowNs);
            servedClients.add(client, nowNs);
            failedInARow = 0;
            endStanding(Group.BACKEND);
            endSilence();
        }
    }

    boolean hasConnectedLately() {
        return window.connected() > 0;
    }

    void find(long nowNs, Consumer<Finding> found) {
        readKernel(nowNs);
        boolean isServing = service.snapshot().inUse().isServing();
        if (!wasServing || !isServing) {
            // An outage is a problem of another kind, and its refusals do not count again here.
            window.forget(cause -> isServing ? cause.isForLackOfRoom() : cause.group() == Group.NO_PATH);
        }
        wasServing = isServing;
        window.expire(nowNs);
        Map<Finding.Key, Finding> findings = new LinkedHashMap<>();
        standing.values().removeIf(each -> nowNs >= each.untilNs());
        standing.forEach((key, each) -> findings.put(key, each.finding()));
        Consumer<Finding> add = finding -> findings.put(finding.key(), finding);
        for (Cause cause : sinceLastLook) {
            if (cause.group() == Group.NO_PATH) {
                judgeNoPath(cause.reason(), nowNs).ifPresent(add);
            }
        }
        if (isNew(Group.REJECTED)) {
            judgeRejections(nowNs).ifPresent(add);
        }
        if (isNew(Group.BACKEND) || firstOverdueNs != Long.MAX_VALUE) {
            judgeBackends(nowNs).ifPresent(add);
        }
        sinceLastLook.clear();
        findings.values().forEach(found);
    }

    private Optional<Finding> judgeNoPath(EndReason reason, long nowNs) {
        Failures failures = window.failures(cause -> cause.reason() == reason);
        Cause cause = failures.commonest();
        if (cause == null) {
            return Optional.empty();
        }
        boolean many = failures.count() * 100 >= window.clients() * CRITICAL_PERCENT;
        Finding finding = Finding.published(
                        key(ProblemKind.REFUSING, reason.label()),
                        many ? CRITICAL : WARNING,
                        service.name() + " is refusing clients: " + cause.words(),
                        roomAdvice.about(cause, service.counters().active()))
                .causedBy(reason.fault() == Fault.BACKEND ? backends : List.of());
        if (window.connected() == 0 && !cause.isForLackOfRoom()) {
            standing.put(finding.key(), new Standing(finding, Group.NO_PATH, nowNs + NO_PATH_STANDS.toNanos()));
        }
        return Optional.of(finding);
    }

    private Optional<Finding> judgeRejections(long nowNs) {
        boolean strays = sinceLastLook.stream().anyMatch(Cause::precedesRouting) && listenerIsServing.getAsBoolean();
        if (strays) {
            window.forget(Cause::precedesRouting);
        }
        Failures failures = window.failures(cause -> cause.group() == Group.REJECTED);
        return ifMost(failures, rejections, ENOUGH_AT_ONCE, window.connected(), nowNs)
                .map(cause -> Finding.published(
                        key(ProblemKind.REFUSING, ""),
                        CRITICAL,
                        service.name() + " is refusing most of its clients: " + cause.words(),
                        cause.advice()));
    }

    /** Clients that are still waiting count only once the service has answered nobody for a while. */
    private Optional<Finding> judgeBackends(long nowNs) {
        boolean silent = firstOverdueNs <= nowNs - LASTING_NS;
        Failures failures = window.failures(
                cause -> cause.group() == Group.BACKEND && (silent || cause.outcome() != Outcome.OVERDUE));
        Optional<Finding> finding = ifMost(failures, backendFailures, ENOUGH, window.served(), nowNs)
                .map(cause -> Finding.published(
                                key(ProblemKind.FAILING, ""),
                                CRITICAL,
                                service.name() + " is failing most of its clients: " + cause.words(),
                                cause.advice())
                        .causedBy(backends));
        finding.filter(each -> failedInARow >= ENOUGH)
                .ifPresent(each ->
                        standing.put(each.key(), new Standing(each, Group.BACKEND, nowNs + FAILING_STANDS.toNanos())));
        if (silent && failures.count() == 0) {
            firstOverdueNs = Long.MAX_VALUE;
        }
        return finding;
    }

    private Optional<Cause> ifMost(
            Failures failures, Persistence persistence, int enoughAtOnce, long others, long nowNs) {
        long withoutBusiest = failures.count() - failures.ofBusiestClient();
        long count = servedClients.hasOtherThan(failures.busiestClient(), nowNs) ? withoutBusiest : failures.count();
        if (count < ENOUGH || count <= others) {
            return Optional.empty();
        }
        long atOnce = servedClients.isStranger(failures.busiestClient()) ? withoutBusiest : count;
        return persistence.hasLasted(failures) || atOnce >= enoughAtOnce
                ? Optional.ofNullable(failures.commonest())
                : Optional.empty();
    }

    private void readKernel(long nowNs) {
        ExternalCounts before = inKernel;
        inKernel = service.externalCounters().sum().total();
        if (inKernel.placed() > before.placed()) {
            onConnected(inKernel.placed() - before.placed(), nowNs);
            servedClients.add(PLACED_BY_KERNEL, nowNs);
        }
        onFailures(Cause.refusal(EndReason.DENIED), REFUSED_BY_KERNEL, inKernel.denied() - before.denied(), nowNs);
        onFailures(
                Cause.refusal(EndReason.NO_BACKEND), REFUSED_BY_KERNEL, inKernel.unserved() - before.unserved(), nowNs);
    }

    private void onFailures(Cause cause, int client, long count, long nowNs) {
        if (count > 0) {
            window.addFailures(cause, client, count, nowNs);
            sinceLastLook.add(cause);
            failedInARow += cause.group() == Group.BACKEND ? count : 0;
        }
    }

    /** Clients that wait while others are answered are long polls, or a matter for the comparison of backends. */
    private void endSilence() {
        if (firstOverdueNs != Long.MAX_VALUE) {
            firstOverdueNs = Long.MAX_VALUE;
            window.forget(cause -> cause.outcome() == Outcome.OVERDUE);
        }
    }

    private void endStanding(Group group) {
        if (!standing.isEmpty()) {
            standing.values().removeIf(each -> each.group() == group);
        }
    }

    private boolean isNew(Group group) {
        return !sinceLastLook.isEmpty() && sinceLastLook.stream().anyMatch(cause -> cause.group() == group);
    }

    private Finding.Key key(ProblemKind kind, String detail) {
        return new Finding.Key(kind, service.name(), detail);
    }
}
