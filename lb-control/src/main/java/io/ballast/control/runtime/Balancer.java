package io.ballast.control.runtime;

import io.ballast.control.api.ApiException;
import io.ballast.control.api.KernelStatus;
import io.ballast.control.api.StateDirectory;
import io.ballast.control.api.Status;
import io.ballast.control.conductor.Conductor;
import io.ballast.control.conductor.ConductorThread;
import io.ballast.control.conductor.Plan;
import io.ballast.control.config.Config;
import io.ballast.control.config.TransportChoice;
import io.ballast.control.dns.NameWatcher;
import io.ballast.control.fleet.Fleet;
import io.ballast.control.log.LogProvider;
import io.ballast.control.metrics.ProcessReadings;
import io.ballast.control.metrics.Reporter;
import io.ballast.control.metrics.ReporterThread;
import io.ballast.control.store.EditStore;
import io.ballast.control.takeover.Heir;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.DataPlane;
import io.ballast.dataplane.route.Service;
import java.nio.file.Path;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A running load balancer. Any thread may call it. */
public final class Balancer {
    private static final Logger LOG = LoggerFactory.getLogger(Balancer.class);

    private final long startNs = System.nanoTime();
    private final Homes homes;
    private final Front front;
    private final Reloader reloader;
    private final Servers servers;
    private volatile boolean ready;

    /** Binds every port before it probes, serves or stores anything, so that a start that fails has had no effect. */
    private Balancer(
            Config config,
            Optional<Path> file,
            boolean takeover,
            StateDirectory directory,
            Parts parts,
            BooleanSupplier signalled)
            throws StartException {
        StateLock lock = parts.add(new StateLock(directory));
        if (!takeover) {
            lock.take();
        }
        homes = Homes.open(config, file.isPresent(), directory, parts);
        EditStore store = homes.store();
        ControlLoop loop = parts.add(new ControlLoop(config.transport() != TransportChoice.NIO));
        NameWatcher names = loop.newNameWatcher(config.dns());
        Resolver resolver = new Resolver(names);
        front = Front.open(config, directory, parts);
        DataPlane dataPlane = front.dataPlane();
        Optional<Heir> heir =
                takeover ? Succession.contact(directory, dataPlane).map(parts::add) : Optional.empty();
        if (takeover && heir.isEmpty()) {
            lock.take();
        }
        FirstPlans first = FirstPlans.read(config, store, Succession.unstoredEdits(heir, file.isPresent()), resolver);
        front.bind(first.plans(), heir);
        Conductor conductor =
                new Conductor(front.surroundings(loop.newHealthChecker(dataPlane.budget()), names, store));
        ReporterThread reports = parts.add(new ReporterThread(
                new Reporter(conductor::view, dataPlane::drainSamples, this::readings, System::nanoTime),
                front.kernel()::refresh));
        CompletableFuture<Void> accepting = new CompletableFuture<>();
        reloader = parts.add(new Reloader(file, config, front, conductor, resolver, accepting));
        Forecaster forecaster = parts.add(new Forecaster(conductor::view, this::addresses));
        servers = new Servers(
                loop,
                directory,
                new ControlSite(
                        new Editor(conductor, resolver, front.kernel()::problem),
                        forecaster,
                        new Steward(reloader, conductor, homes.fleet()),
                        new OpenConnections(front, conductor::view),
                        reports,
                        this::status));
        if (config.metrics().isPresent()) {
            servers.serveMetrics(config.metrics().get(), new MetricsSite(reports, this::phase), heir);
        }
        Map<Service, CompletableFuture<Service>> checked = manage(first.plans(), conductor, dataPlane);
        var inherited =
                conductor.inherit(heir.map(from -> from.offer().backends()).orElse(List.of()));
        // The first duty cycle runs here, so that the control API never finds the view empty.
        conductor.doWork();
        front.kernel().forward(conductor.view().services()).join();
        parts.add(new ConductorThread(conductor));
        heir.ifPresent(Succession::makeRoom);
        // The first collection would otherwise copy all that the start made, and stop traffic for some milliseconds.
        System.gc();
        Office office = parts.add(new Office(lock, servers, front, conductor, reloader, homes));
        if (heir.isPresent()) {
            // Clients would otherwise wait in the backlog for the checks of backends that are new.
            checked.entrySet().stream().map(Balancer::soon).toList().forEach(CompletableFuture::join);
            if (signalled.getAsBoolean()) {
                throw StartException.failed("a signal stopped the takeover; the other process goes on");
            }
            ready = true;
            Succession.complete(heir.get(), inherited.join(), front, conductor, lock);
            checked.keySet().forEach(front.listeners()::serve);
            servers.acceptScrapes(true);
            first.settle(store);
            Succession.announce(heir.get(), office);
        } else {
            first.settle(store);
            office.open();
        }
        homes.fleet().ifPresent(fleet -> fleet.join(conductor, front::barrier));
        serveOnceChecked(checked, accepting);
    }

    /** Each future completes after its service's first checks. */
    private static Map<Service, CompletableFuture<Service>> manage(
            List<Plan> plans, Conductor conductor, DataPlane dataPlane) {
        Map<Service, CompletableFuture<Service>> checked = new LinkedHashMap<>();
        for (Plan plan : plans) {
            Service service = dataPlane.newService(plan.config().name());
            checked.put(service, conductor.manage(service, plan));
        }
        return checked;
    }

    @SuppressWarnings("FutureReturnValueIgnored") // onOpened sees any failure.
    private void serveOnceChecked(Map<Service, CompletableFuture<Service>> checked, CompletableFuture<Void> accepting) {
        allOf(checked.entrySet().stream()
                        .map(each -> soon(each).thenAccept(front.listeners()::serve))
                        .toList())
                .whenComplete((served, failure) -> accepting.complete(null))
                .thenCompose(served -> allOf(checked.values()))
                .thenCompose(served -> front.kernel().onChecked())
                .thenCompose(served -> front.barrier())
                .whenComplete((passed, failure) -> onOpened(failure));
    }

    /**
     * Returns once every address is bound. Traffic flows, and {@code /readyz} says so, after the first checks. SIGTERM
     * and SIGINT call {@link #shutDown}, even if they come during the start. No edit is stored.
     */
    public static Balancer start(Config config, Path stateDirectory) throws StartException {
        return start(config, Optional.empty(), false, stateDirectory, new CompletableFuture<>());
    }

    /**
     * Like {@link #start(Config, Path)}, but SIGHUP asks for a reload.
     *
     * @param file where the configuration came from; only with one are edits stored
     * @param takeover replaces the balancer that has the state directory, if one does
     */
    @SuppressWarnings("FutureReturnValueIgnored") // A reload logs its outcome.
    public static Balancer start(Config config, Optional<Path> file, boolean takeover, Path stateDirectory)
            throws StartException {
        CompletableFuture<Balancer> started = new CompletableFuture<>();
        Signals.handle("HUP", () -> started.thenCompose(balancer -> balancer.reloader.reload()));
        return start(config, file, takeover, stateDirectory, started);
    }

    @SuppressWarnings("FutureReturnValueIgnored") // shutDown only starts a thread
    private static Balancer start(
            Config config,
            Optional<Path> file,
            boolean takeover,
            Path stateDirectory,
            CompletableFuture<Balancer> started)
            throws StartException {
        AtomicBoolean signalled = new AtomicBoolean();
        for (String signal : List.of("TERM", "INT")) {
            Signals.handle(signal, () -> {
                signalled.set(true);
                started.thenAccept(Balancer::shutDown);
            });
        }
        // Netty's flight recorder events and leak sampling cost memory, and serve nothing here.
        System.getProperties().putIfAbsent("io.netty.jfr.enabled", "false");
        System.getProperties().putIfAbsent("io.netty.leakDetection.level", "disabled");
        Thread.setDefaultUncaughtExceptionHandler(Balancer::die);
        Parts parts = new Parts();
        try {
            started.complete(
                    new Balancer(config, file, takeover, StateDirectory.of(stateDirectory), parts, signalled::get));
            return started.join();
        } catch (ApiException e) {
            throw StartException.of(e.error());
        } finally {
            if (!started.isDone()) {
                parts.close();
                LogProvider.flush();
            }
        }
    }

    /** Stops accepting and lets open connections finish for the grace period; a second call ends that wait. Returns at once. */
    public void shutDown() {
        front.shutdown().request();
    }

    /** Returns once a shutdown has ended every thread, freed every port and flushed the log. */
    public void awaitTermination() {
        front.shutdown().await();
    }

    /** The addresses that a service is bound to. */
    public List<Endpoint> addresses(String service) {
        return front.addresses(service);
    }

    public Optional<Endpoint> metricsAddress() {
        return servers.metricsAddress();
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

    /** Completes with the service after its first checks, or after as long as clients should wait for those. */
    private static CompletableFuture<Service> soon(Map.Entry<Service, CompletableFuture<Service>> checked) {
        return checked.getValue()
                .copy()
                .completeOnTimeout(checked.getKey(), Conductor.FIRST_ROUND_WAIT_NS, TimeUnit.NANOSECONDS);
    }

    private static CompletableFuture<?> allOf(Collection<? extends CompletableFuture<?>> futures) {
        return CompletableFuture.allOf(futures.toArray(CompletableFuture<?>[]::new));
    }

    private void onOpened(@Nullable Throwable failure) {
        if (failure != null) {
            LOG.error("a service could not be started", failure);
        } else if (!front.shutdown().isRequested()) {
            LOG.info("room for {} connections", front.dataPlane().budget().maxConnections());
            LOG.info(
                    "ready{}",
                    metricsAddress()
                            .map(at -> "; metrics at http://" + at + "/metrics")
                            .orElse(""));
            ready = true;
            Systemd.notify("READY=1");
        }
    }

    static String version() {
        return Objects.requireNonNullElse(Balancer.class.getPackage().getImplementationVersion(), "unknown");
    }

    private ProcessReadings readings() {
        return front.readings(homes.fleet().map(Fleet::readings).orElse(null));
    }

    private Phase phase() {
        if (front.shutdown().isRequested()) {
            return Phase.SHUTTING_DOWN;
        }
        return ready ? Phase.READY : Phase.STARTING;
    }

    private Status status(Reporter reporter) {
        Phase phase = phase();
        return new Status(
                version(),
                ProcessHandle.current().pid(),
                TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - startNs),
                front.dataPlane().transport().label(),
                front.dataPlane().workers(),
                metricsAddress().map(Endpoint::toString).orElse(null),
                phase == Phase.READY,
                phase == Phase.SHUTTING_DOWN,
                front.kernel()
                        .readings()
                        .map(kernel -> new KernelStatus(
                                kernel.table(),
                                kernel.problem(),
                                kernel.restorations(),
                                kernel.conntrackEntries(),
                                kernel.conntrackLimit()))
                        .orElse(null),
                homes.fleet().map(Fleet::membership).orElse(null),
                reporter.services(
                        name -> addresses(name).stream().map(Endpoint::toString).toList()));
    }
}
