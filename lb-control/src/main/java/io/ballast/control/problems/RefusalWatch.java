package io.ballast.control.problems;

import static io.ballast.control.api.ActiveProblem.Severity.CRITICAL;
import static io.ballast.control.api.ActiveProblem.Severity.WARNING;

import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.EndReason;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/** Finds the clients that a service turns away although some backend serves. One thread owns it. */
final class RefusalWatch {
    /** A service that has refused every client lately is taken to do so for this long, unless it serves one. */
    static final Duration LONGEST_WITHOUT_CLIENTS = Duration.ofMinutes(5);

    /** The share of refusals is judged over between one step and two, however often it is looked at. */
    private static final long STEP_NS = Duration.ofSeconds(5).toNanos();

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

    /** In a reading, the count of each refusal is followed by that of all clients. */
    private static final int CLIENTS = REFUSALS.size();

    private final Service service;
    private long[] last = new long[CLIENTS + 1];
    private long[] older = last;
    private long[] newer = last;
    private long newerNs;
    private boolean wasServing;

    /** What was found while every client was refused, and when. */
    private List<Finding> standing = List.of();

    private long standingNs;

    RefusalWatch(Service service) {
        this.service = service;
    }

    /** Call when the service has changed, which may have cured it. */
    void onChange() {
        standing = List.of();
        wasServing &= service.snapshot().inUse().isServing();
    }

    void find(long nowNs, Consumer<Finding> found) {
        long[] now = read();
        boolean isServing = service.snapshot().inUse().isServing();
        if (!wasServing || !isServing) {
            // An outage is a problem of another kind, and its refusals do not count again here.
            last = now;
            older = now;
            newer = now;
            newerNs = nowNs;
        } else if (nowNs - newerNs >= STEP_NS) {
            older = newer;
            newer = last;
            newerNs = nowNs;
        }
        wasServing = isServing;
        List<Finding> findings = judge(now);
        findings.forEach(found);
        if (!findings.isEmpty()) {
            boolean all = IntStream.range(0, CLIENTS)
                            .mapToLong(index -> now[index] - older[index])
                            .sum()
                    >= now[CLIENTS] - older[CLIENTS];
            standing = all ? findings : List.of();
            standingNs = nowNs;
        } else if (now[CLIENTS] > last[CLIENTS] || nowNs - standingNs >= LONGEST_WITHOUT_CLIENTS.toNanos()) {
            standing = List.of();
        } else {
            standing.forEach(found);
        }
        last = now;
    }

    private List<Finding> judge(long[] now) {
        List<Finding> findings = new ArrayList<>(0);
        for (int index = 0; index < CLIENTS; index++) {
            if (now[index] > last[index]) {
                Refusal refusal = REFUSALS.get(index);
                boolean many = (now[index] - older[index]) * 100 >= (now[CLIENTS] - older[CLIENTS]) * CRITICAL_PERCENT;
                findings.add(new Finding(
                        new Finding.Key(
                                ProblemKind.REFUSING,
                                service.name(),
                                refusal.reason().label()),
                        many ? CRITICAL : WARNING,
                        service.name() + " is refusing clients: " + refusal.why(),
                        refusal.advice()));
            }
        }
        return findings;
    }

    private long[] read() {
        long[] counts = new long[CLIENTS + 1];
        for (int index = 0; index < CLIENTS; index++) {
            counts[index] = service.counters().closed(REFUSALS.get(index).reason());
        }
        counts[CLIENTS] = service.counters().accepted();
        return counts;
    }
}
