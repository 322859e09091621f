package io.ballast.control.runtime;

import io.ballast.control.api.StateDirectory;
import io.ballast.control.conductor.Plan;
import io.ballast.control.conductor.Surroundings;
import io.ballast.control.config.Config;
import io.ballast.control.dns.NameWatcher;
import io.ballast.control.health.HealthChecker;
import io.ballast.control.metrics.FleetReadings;
import io.ballast.control.metrics.ProcessReadings;
import io.ballast.control.store.EditStore;
import io.ballast.control.takeover.Heir;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.DataPlane;
import io.ballast.dataplane.TransportKind;
import io.ballast.dataplane.kernel.KernelForwarder;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.stats.Census;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The side of a balancer that clients meet: the workers, their listeners and their log, the kernel, and the way to stop them. */
record Front(DataPlane dataPlane, Listeners listeners, Kernel kernel, AccessLogs accessLogs, Shutdown shutdown) {

    /** Starts the workers. */
    static Front open(Config config, StateDirectory directory, Parts parts) throws StartException {
        // The log comes first, so that it outlives the workers and gets their last records.
        AccessLogs accessLogs = parts.add(new AccessLogs());
        accessLogs.replace(AccessLogs.open(config.accessLog()));
        DataPlane dataPlane = parts.add(startDataPlane(config));
        accessLogs.attach(dataPlane);
        Listeners listeners = parts.add(new Listeners(dataPlane));
        Kernel kernel = parts.add(new Kernel(directory));
        Shutdown shutdown = new Shutdown(listeners, kernel, dataPlane::openConnections, config.shutdownGrace(), parts);
        return new Front(dataPlane, listeners, kernel, accessLogs, shutdown);
    }

    /** Binds every service's addresses, or inherits them. Nothing is accepted yet. */
    void bind(List<Plan> plans, Optional<Heir> heir) throws StartException {
        List<StartException> problems = new ArrayList<>();
        listeners
                .bind(
                        plans.stream().map(Plan::config).toList(),
                        address -> heir.map(from -> from.claim(address, false)).orElse(List.of()),
                        problems::add)
                .adopt();
        kernel.prepare(plans, port -> heir.filter(from -> from.hasPort(port)).isPresent(), problems::add);
        if (!problems.isEmpty()) {
            throw problems.get(0);
        }
        kernel.adoptLeftovers();
    }

    Surroundings surroundings(HealthChecker checker, NameWatcher names, EditStore store) {
        return new Surroundings(
                checker,
                names,
                store,
                dataPlane::newService,
                this::barrier,
                this::closeConnections,
                System::nanoTime,
                System::currentTimeMillis);
    }

    ProcessReadings readings(@Nullable FleetReadings fleet) {
        return new ProcessReadings(
                dataPlane.budget().maxConnections(),
                dataPlane.bufferedBytes(),
                dataPlane.droppedSamples(),
                accessLogs.dropped(),
                kernel.readings().orElse(null),
                fleet);
    }

    /** Completes once neither a worker nor the kernel acts on a snapshot that was replaced before this call. */
    CompletableFuture<Void> barrier() {
        return CompletableFuture.allOf(dataPlane.barrier(), kernel.barrier());
    }

    Eviction closeConnections(Backend backend, Duration over) {
        return dataPlane.closeConnections(backend, over, kernel.forwarder());
    }

    /** As {@link DataPlane#connections}, with the kernel's flows. */
    CompletableFuture<Census> connections(@Nullable String service, @Nullable Set<Endpoint> backends, int limit) {
        CompletableFuture<Census> proxied = dataPlane.connections(service, backends, limit);
        KernelForwarder forwarder = kernel.forwarder();
        return forwarder == null
                ? proxied
                : proxied.thenCombine(
                        forwarder.connections(service, backends, limit), (some, more) -> some.plus(more, limit));
    }

    /** Where a service takes clients. */
    List<Endpoint> addresses(String service) {
        List<Endpoint> forwarded = kernel.endpoints(service);
        return forwarded.isEmpty() ? listeners.endpoints(service) : forwarded;
    }

    private static DataPlane startDataPlane(Config config) throws StartException {
        TransportKind transport = switch (config.transport()) {
            case AUTO -> null;
            case IO_URING -> TransportKind.IO_URING;
            case EPOLL -> TransportKind.EPOLL;
            case NIO -> TransportKind.NIO;
        };
        try {
            return DataPlane.start(transport, config.workers());
        } catch (IOException e) {
            String mend = transport == null ? "" : ". Set `transport: auto` to take the fastest that works here";
            throw StartException.failed(e.getMessage() + mend);
        }
    }
}
