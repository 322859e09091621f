package io.ballast.control.process;

import io.ballast.control.admin.Readiness;
import io.ballast.control.api.Status;
import io.ballast.control.fleet.Fleet;
import io.ballast.control.metrics.ProcessReadings;
import io.ballast.control.metrics.Reporter;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.proxy.WorkerPool;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/** Gathers the figures of the whole process for {@code status}, {@code /readyz} and the metrics. Any thread may call it. */
final class StatusReporter {
    private final long startNs = System.nanoTime();
    private final Components components;
    private final Lifecycle lifecycle;
    private final HttpServers servers;

    private final BooleanSupplier lastReloadWorked;
    private volatile boolean ready;

    StatusReporter(Components components, Lifecycle lifecycle, HttpServers servers, BooleanSupplier lastReloadWorked) {
        this.lastReloadWorked = lastReloadWorked;
        this.components = components;
        this.lifecycle = lifecycle;
        this.servers = servers;
    }

    static String version() {
        return Objects.requireNonNullElse(StatusReporter.class.getPackage().getImplementationVersion(), "unknown");
    }

    void onReady() {
        ready = true;
    }

    Readiness readiness() {
        if (lifecycle.isStopping()) {
            return Readiness.SHUTTING_DOWN;
        }
        return ready ? Readiness.READY : Readiness.STARTING;
    }

    ProcessReadings readings() {
        WorkerPool workers = components.workers;
        return new ProcessReadings(
                version(),
                lastReloadWorked.getAsBoolean(),
                workers.budget().maxConnections(),
                workers.bufferedBytes(),
                workers.droppedSamples(),
                components.accessLogs.dropped(),
                components.forwarder.kernelStatus().orElse(null),
                components.forwarder.directStatus().orElse(null),
                components.forwarder.lastKernelUpdateNs(),
                components.fleet.map(Fleet::readings).orElse(null));
    }

    Status status(Reporter reporter) {
        Readiness readiness = readiness();
        return new Status(
                version(),
                ProcessHandle.current().pid(),
                TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - startNs),
                components.workers.transport().label(),
                components.workers.workers(),
                servers.metricsAddress().map(Endpoint::toString).orElse(null),
                readiness == Readiness.READY,
                readiness == Readiness.SHUTTING_DOWN,
                components.forwarder.kernelStatus().orElse(null),
                components.forwarder.directStatus().orElse(null),
                components.fleet.map(Fleet::membership).orElse(null),
                components.forwarder.hostWarnings(),
                components.retired.processes(),
                reporter.services(name -> components.forwarder.addresses(name).stream()
                        .map(Endpoint::toString)
                        .toList()));
    }
}
