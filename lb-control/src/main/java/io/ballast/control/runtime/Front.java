package io.ballast.control.runtime;

import io.ballast.control.conductor.Surroundings;
import io.ballast.control.config.Config;
import io.ballast.control.dns.NameWatcher;
import io.ballast.control.health.HealthChecker;
import io.ballast.control.metrics.ProcessReadings;
import io.ballast.control.store.EditStore;
import io.ballast.control.takeover.Heir;
import io.ballast.dataplane.DataPlane;
import io.ballast.dataplane.TransportKind;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** The side of a balancer that clients meet: the workers, their listeners and their log, and the way to stop them. */
record Front(DataPlane dataPlane, Listeners listeners, AccessLogs accessLogs, Shutdown shutdown) {

    /** Starts the workers. */
    static Front open(Config config, Parts parts) throws StartException {
        // The log comes first, so that it outlives the workers and gets their last records.
        AccessLogs accessLogs = parts.add(new AccessLogs());
        accessLogs.replace(AccessLogs.open(config.accessLog()));
        DataPlane dataPlane = parts.add(startDataPlane(config));
        accessLogs.attach(dataPlane);
        Listeners listeners = parts.add(new Listeners(dataPlane));
        Shutdown shutdown = new Shutdown(listeners, dataPlane::openConnections, config.shutdownGrace(), parts);
        return new Front(dataPlane, listeners, accessLogs, shutdown);
    }

    /** Binds every service's addresses, or inherits them. Nothing is accepted yet. */
    void bind(Config config, Optional<Heir> heir) throws StartException {
        List<StartException> problems = new ArrayList<>();
        listeners
                .bind(
                        config.services(),
                        address -> heir.map(from -> from.claim(address, false)).orElse(List.of()),
                        problems::add)
                .adopt();
        if (!problems.isEmpty()) {
            throw problems.get(0);
        }
    }

    Surroundings surroundings(HealthChecker checker, NameWatcher names, EditStore store) {
        return new Surroundings(
                checker,
                names,
                store,
                dataPlane::newService,
                dataPlane::barrier,
                dataPlane::closeConnections,
                System::nanoTime,
                System::currentTimeMillis);
    }

    ProcessReadings readings() {
        return new ProcessReadings(
                dataPlane.maxConnections(),
                dataPlane.bufferedBytes(),
                dataPlane.droppedSamples(),
                accessLogs.dropped());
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
