package io.ballast.control.monitoring.problems;

import static io.ballast.control.api.ActiveProblem.Severity.CRITICAL;
import static io.ballast.control.api.ActiveProblem.Severity.WARNING;

import io.ballast.control.api.FleetNode;
import io.ballast.control.api.Membership;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.config.ForwardingModes;
import io.ballast.control.config.ServiceConfig;
import io.ballast.control.monitoring.readings.ProcessReading;
import io.ballast.control.monitoring.readings.ProcessReading.SilentProcess;
import io.ballast.control.support.json.Json;
import io.ballast.dataplane.forward.ForwardingMode;
import io.ballast.dataplane.model.DirectStatus;
import io.ballast.dataplane.model.KernelStatus;
import io.ballast.dataplane.model.NetworkFile;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Collectors;

/** Finds the problems of the process, its host and its fleet. One thread owns it. */
final class ProcessFindings {
    /** Nodes differ for a moment at every edit and every change of health. */
    static final Duration DISAGREEMENT_PATIENCE = Duration.ofSeconds(15);

    /** An old process that is exiting leaves a poll unanswered too. */
    private static final Duration SILENCE_PATIENCE = Duration.ofSeconds(1);

    private static final String FIX_THE_KERNEL = "Until that is fixed, flows may not go where they should.";

    private static final String SEE_STATUS = "; `ballast status` says why";

    private long droppedAccessLines;

    private List<NetworkFile> networkFiles = List.of();
    private List<String> proxied = List.of();
    private boolean relaysUdp;
    private List<String> inNftables = List.of();
    private List<String> forwardedDirectly = List.of();

    void follow(List<ServiceView> services) {
        networkFiles = services.stream()
                .flatMap(each -> each.config().policy().admission().files())
                .distinct()
                .toList();
        proxied = named(services, ForwardingModes.PROXY);
        relaysUdp = services.stream().anyMatch(each -> each.config().relaysUdp());
        inNftables = named(services, ForwardingModes.NFTABLES);
        forwardedDirectly = named(services, ForwardingModes.DIRECT);
    }

    private static List<String> named(List<ServiceView> services, ForwardingMode mode) {
        return services.stream()
                .map(ServiceView::config)
                .filter(config -> mode.equals(config.forwarding().mode()))
                .map(ServiceConfig::name)
                .toList();
    }

    void find(ProcessReading process, Consumer<Finding> found) {
        if (process.reloadFailure() != null) {
            found.accept(
                    Finding.published(
                            key(ProblemKind.RELOAD, ""),
                            WARNING,
                            "the last reload was refused" + process.reloadFailure(),
                            "The earlier configuration serves on, but a restart may fail. Run `ballast reload` to see the faults, and again once they are fixed."));
        }
        Limits.check(
                        null,
                        process.connections(),
                        process.connectionLimit(),
                        "its limit on connections",
                        relaysUdp ? "new TCP clients wait, and new UDP flows are dropped" : "new clients wait",
                        "Raise the top-level max-connections if it is set, the descriptor limit (ulimit -n, or LimitNOFILE), or the memory limit.")
                .map(finding -> finding.hitting(proxied))
                .ifPresent(found);
        if (process.droppedAccessLines() > droppedAccessLines) {
            found.accept(Finding.published(
                    key(ProblemKind.ACCESS_LOG, ""),
                    WARNING,
                    "the access log is losing lines",
                    "See whether its disk is slow or full, or its reader or syslog collector is slow or absent."));
        }
        droppedAccessLines = process.droppedAccessLines();
        for (String warning : process.forwarding().hostWarnings()) {
            found.accept(Finding.published(
                    key(ProblemKind.HOST, warning), WARNING, warning, "Make that change on this machine."));
        }
        networkFiles.forEach(file -> findInFile(file, found));
        findInKernel(process, found);
        if (process.fleet() != null) {
            findInFleet(process.fleet().membership(), process.fleet().nodes(), found);
            process.fleet()
                    .tlsRefusal()
                    .ifPresent(reason -> found.accept(TlsFindings.ofRefusal(
                            key(ProblemKind.TLS_FILE, "etcd"),
                            "this node cannot use a TLS file for etcd",
                            reason,
                            true)));
        }
        process.silentProcesses().forEach(silent -> found.accept(of(silent)));
    }

    private static void findInFile(NetworkFile file, Consumer<Finding> found) {
        String failure = file.contents().failure();
        if (failure != null) {
            String subject = "cannot follow the networks in " + file.path();
            found.accept(new Finding(
                            key(ProblemKind.SOURCE, file.path()),
                            WARNING,
                            subject + ": " + failure,
                            "Its last good list stays in force, but misses every change, and a restart would fail. Repair the file.")
                    .publishedAs(subject + SEE_STATUS));
        }
    }

    private static Finding of(SilentProcess silent) {
        List<String> services = silent.services();

        return Finding.published(
                        key(ProblemKind.OLD_PROCESS, Long.toString(silent.pid())),
                        WARNING,
                        "an old process, pid " + silent.pid() + ", does not answer"
                                + (services.isEmpty()
                                        ? ""
                                        : ", and holds up drains and failovers of " + SharedProblems.names(services)),
                        "Continue it with `kill -CONT " + silent.pid() + "`, or end it with `kill -KILL " + silent.pid()
                                + "`. Ballast kills it once its connections must be reset.")
                .after(SILENCE_PATIENCE);
    }

    private void findInKernel(ProcessReading process, Consumer<Finding> found) {
        KernelStatus kernel = process.forwarding().kernel();
        if (kernel != null && kernel.problem() != null) {
            found.accept(new Finding(key(ProblemKind.KERNEL, "nftables"), CRITICAL, kernel.problem(), FIX_THE_KERNEL)
                    .publishedAs("kernel forwarding is failing" + SEE_STATUS)
                    .hitting(inNftables));
        }
        DirectStatus direct = process.forwarding().direct();
        if (direct != null) {
            if (direct.problem() != null) {
                found.accept(new Finding(key(ProblemKind.KERNEL, "direct"), CRITICAL, direct.problem(), FIX_THE_KERNEL)
                        .publishedAs("direct forwarding is failing" + SEE_STATUS)
                        .hitting(forwardedDirectly));
            }
            Limits.check(
                            null,
                            direct.flows(),
                            direct.maxFlows(),
                            "direct.max-flows",
                            "an edit may move new flows",
                            "Raise it, and restart.")
                    .map(finding -> finding.hitting(forwardedDirectly))
                    .ifPresent(found);
        }
    }

    private static void findInFleet(Membership own, List<FleetNode> nodes, Consumer<Finding> found) {
        if (own.problem() != null) {
            found.accept(new Finding(
                            key(ProblemKind.ETCD, ""),
                            WARNING,
                            own.problem(),
                            "Traffic goes on, but this node takes no edits. Look at etcd, and at the way to it.")
                    .publishedAs("this node cannot use etcd" + SEE_STATUS));
        }
        nodes.stream()
                .filter(node -> node.node().equals(own.node()))
                .forEach(node -> node.services().forEach((service, table) -> {
                    if (!table.disagrees().isEmpty()) {
                        String reasons =
                                table.disagrees().stream().map(Json::name).collect(Collectors.joining(", "));
                        found.accept(Finding.published(
                                        new Finding.Key(ProblemKind.DISAGREEMENT, service, ""),
                                        WARNING,
                                        service + " is placed otherwise here than on most nodes (" + reasons + ")",
                                        "`ballast fleet status` shows how they differ.")
                                .after(DISAGREEMENT_PATIENCE));
                    }
                }));
    }

    private static Finding.Key key(ProblemKind kind, String detail) {
        return new Finding.Key(kind, null, detail);
    }
}
