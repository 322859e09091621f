package io.ballast.control.runtime;

import io.ballast.control.accesslog.AccessLog;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.StateDirectory;
import io.ballast.control.api.Status;
import io.ballast.control.conductor.Conductor;
import io.ballast.control.conductor.ConductorThread;
import io.ballast.control.conductor.Plan;
import io.ballast.control.config.AccessLogTarget;
import io.ballast.control.config.Config;
import io.ballast.control.config.LocatedAddress;
import io.ballast.control.config.ServiceConfig;
import io.ballast.control.config.TransportChoice;
import io.ballast.control.log.LogProvider;
import io.ballast.control.metrics.ProcessReadings;
import io.ballast.control.metrics.Reporter;
import io.ballast.control.metrics.ReporterThread;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.DataPlane;
import io.ballast.dataplane.TransportKind;
import io.ballast.dataplane.route.Service;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A running load balancer. Any thread may call it. */
public final class Balancer {
    private static final Logger LOG = LoggerFactory.getLogger(Balancer.class);

    /**
     * A service starts accepting after its first round of checks, or after this long. Early clients thus wait in the
     * backlog, rather than be turned away or placed by a table with most of its backends missing.
     */
    private static final long FIRST_ROUND_WAIT_MS = 1000;

    private final long startNs = System.nanoTime();
    private final @Nullable AccessLog accessLog;
    private final DataPlane dataPlane;
    private final Listeners listeners;
    private final Shutdown shutdown;
    private volatile @Nullable Endpoint metrics;
    private volatile boolean ready;

    private Balancer(Config config, Parts parts) throws StartException {
        // The log comes first, so that it outlives the workers and gets their last records.
        accessLog = openAccessLog(config.accessLog(), parts);
        dataPlane = parts.add(startDataPlane(config));
        dataPlane.logTo(accessLog == null ? null : accessLog.queue()).join();
        listeners = parts.add(new Listeners(dataPlane));
        shutdown = new Shutdown(listeners, dataPlane::openConnections, config.shutdownGrace(), parts);
    }

    private static Balancer assemble(Config config, Path stateDirectory) throws StartException {
        // Netty's flight recorder events and leak sampling cost memory, and serve nothing here.
        System.getProperties().putIfAbsent("io.netty.jfr.enabled", "false");
        System.getProperties().putIfAbsent("io.netty.leakDetection.level", "disabled");
        Thread.setDefaultUncaughtExceptionHandler(Balancer::die);
        Parts parts = new Parts();
        boolean started = false;
        try {
            StateDirectory directory = StateDirectory.of(stateDirectory);
            List<Plan> plans = new ArrayList<>();
            for (ServiceConfig service : config.services()) {
                plans.add(Addresses.plan(service));
            }
            parts.add(StateLock.acquire(directory));
            Balancer balancer = new Balancer(config, parts);
            balancer.open(config, plans, directory, parts);
            started = true;
            return balancer;
        } catch (ApiException e) {
            throw StartException.of(e.error());
        } finally {
            if (!started) {
                parts.close();
                LogProvider.flush();
            }
        }
    }

    /**
     * Returns once every address is bound. Traffic flows, and {@code /readyz} says so, after the first checks. SIGTERM
     * and SIGINT call {@link #shutDown}, even if they come during the start.
     */
    @SuppressWarnings("FutureReturnValueIgnored") // shutDown only starts a thread
    public static Balancer start(Config config, Path stateDirectory) throws StartException {
        CompletableFuture<Balancer> started = new CompletableFuture<>();
        for (String signal : List.of("TERM", "INT")) {
            Signals.handle(signal, () -> started.thenAccept(Balancer::shutDown));
        }
        started.complete(assemble(config, stateDirectory));
        return started.join();
    }

    /** Stops accepting and lets open connections finish for the grace period; a second call ends that wait. Returns at once. */
    public void shutDown() {
        shutdown.request();
    }

    /** Returns once a shutdown has ended every thread, freed every port and flushed the log. */
    public void awaitTermination() {
        shutdown.await();
    }

    /** The addresses that a service is bound to. */
    public List<Endpoint> addresses(String service) {
        return listeners.endpoints(service);
    }

    public Optional<Endpoint> metricsAddress() {
        return Optional.ofNullable(metrics);
    }

    /** A process that has lost a thread would look healthy and serve nobody, so it ends for its supervisor to restart. */
    private static void die(Thread thread, Throwable failure) {
        try {
            LOG.error("stopping, because the thread {} failed", thread.getName(), failure);
            LogProvider.flush();
        } finally {
            Runtime.getRuntime().halt(1);
        }
    }

    private static @Nullable AccessLog openAccessLog(AccessLogTarget target, Parts parts) throws StartException {
        if (target instanceof AccessLogTarget.File file) {
            try {
                return parts.add(AccessLog.toFile(file.path()));
            } catch (IOException e) {
                throw StartException.failed(
                        "cannot open the access log " + file.path() + ": " + StateDirectory.reason(e)
                                + ". Set `access-log` to a file in a directory that this user can write to");
            }
        }
        return target instanceof AccessLogTarget.Stdout ? parts.add(AccessLog.toStdout()) : null;
    }

    private ProcessReadings readings() {
        return new ProcessReadings(
                dataPlane.maxConnections(),
                dataPlane.bufferedBytes(),
                dataPlane.droppedSamples(),
                accessLog == null ? 0 : accessLog.dropped());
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

    /** Binds every port before it probes or serves anything, so that a start that fails has had no effect. */
    @SuppressWarnings("FutureReturnValueIgnored") // onOpened sees any failure.
    private void open(Config config, List<Plan> plans, StateDirectory directory, Parts parts) throws StartException {
        for (ServiceConfig service : config.services()) {
            listeners.bind(service);
        }
        ControlLoop loop = parts.add(new ControlLoop(config.transport() != TransportChoice.NIO));
        Conductor conductor = new Conductor(loop.newHealthChecker(), dataPlane::barrier, System::nanoTime);
        ReporterThread reports = parts.add(new ReporterThread(
                new Reporter(conductor::view, dataPlane::drainSamples, this::readings, System::nanoTime)));
        if (config.metrics().isPresent()) {
            serveMetrics(loop, config.metrics().get(), reports);
        }
        CompletableFuture<?>[] opened =
                plans.stream().map(plan -> openService(conductor, plan)).toArray(CompletableFuture<?>[]::new);
        // The first duty cycle runs here, so that the control API never finds the view empty.
        conductor.doWork();
        parts.add(new ConductorThread(conductor));
        try {
            Editor editor = parts.add(new Editor(conductor));
            Forecaster forecaster = parts.add(new Forecaster(conductor::view, listeners::endpoints));
            OpenConnections connections = new OpenConnections(dataPlane, conductor::view);
            loop.serve(
                    directory.controlSocket(),
                    new ControlSite(editor, forecaster, new NoSteward(), connections, reports, this::status));
        } catch (IOException e) {
            throw StartException.failed("cannot listen on " + directory.controlSocket() + ": "
                    + StateDirectory.reason(e) + ". Choose another directory with --state-dir");
        }
        CompletableFuture.allOf(opened)
                .thenCompose(served -> dataPlane.barrier())
                .whenComplete((passed, failure) -> onOpened(failure));
    }

    private void serveMetrics(ControlLoop loop, LocatedAddress address, ReporterThread reports) throws StartException {
        try {
            metrics = Endpoint.of(loop.serve(Addresses.toBind(address), new MetricsSite(reports, this::phase)));
        } catch (IOException e) {
            throw Addresses.cannotListen(address, e, "set `metrics` (or --metrics) to another address or to off");
        }
    }

    private CompletableFuture<?> openService(Conductor conductor, Plan plan) {
        Service service = dataPlane.newService(plan.config().name());
        CompletableFuture<Service> checked = conductor.manage(service, plan);
        return checked.copy()
                .completeOnTimeout(service, FIRST_ROUND_WAIT_MS, TimeUnit.MILLISECONDS)
                .thenAccept(listeners::serve)
                .thenCompose(serving -> checked);
    }

    private void onOpened(@Nullable Throwable failure) {
        if (failure != null) {
            LOG.error("a service could not be started", failure);
        } else if (!shutdown.isRequested()) {
            LOG.info("ready{}", metrics == null ? "" : "; metrics at http://" + metrics + "/metrics");
            ready = true;
        }
    }

    private Phase phase() {
        if (shutdown.isRequested()) {
            return Phase.SHUTTING_DOWN;
        }
        return ready ? Phase.READY : Phase.STARTING;
    }

    private Status status(Reporter reporter) {
        Phase phase = phase();
        return new Status(
                Objects.requireNonNullElse(Balancer.class.getPackage().getImplementationVersion(), "unknown"),
                ProcessHandle.current().pid(),
                TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - startNs),
                dataPlane.transport().label(),
                dataPlane.workers(),
                metricsAddress().map(Endpoint::toString).orElse(null),
                phase == Phase.READY,
                phase == Phase.SHUTTING_DOWN,
                reporter.services(
                        name -> addresses(name).stream().map(Endpoint::toString).toList()));
    }
}
