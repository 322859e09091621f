package io.ballast.control.harness;

import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.api.EditResult;
import io.ballast.control.conductor.BackendView;
import io.ballast.control.conductor.Conductor;
import io.ballast.control.conductor.Edit;
import io.ballast.control.conductor.Plan;
import io.ballast.control.conductor.Reconfigured;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.conductor.Surroundings;
import io.ballast.control.config.ConfigException;
import io.ballast.control.config.Configs;
import io.ballast.control.config.HostPort;
import io.ballast.control.health.Check;
import io.ballast.control.health.HealthChecker;
import io.ballast.control.health.ProbeResult;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.route.Pool;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Target;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.agrona.concurrent.CachedEpochClock;
import org.agrona.concurrent.CachedNanoClock;

/** A conductor with one service, whose clock, probes, DNS, disk and barriers are the test's. Backends go by their ports. */
public final class SteppedConductor {
    public final CachedNanoClock clock = new CachedNanoClock();
    public final Service service = new Service("app", 1, 1000);
    public final Map<Check, Consumer<ProbeResult>> watched = new HashMap<>();
    public final CachedEpochClock calendar = new CachedEpochClock();
    public final FakeNames names = new FakeNames();
    public final FakeStore store = new FakeStore();
    public final List<Eviction> evictions = new ArrayList<>();
    public final Conductor conductor = new Conductor(new Surroundings(
            this::watch,
            names,
            store,
            name -> new Service(name, 1, 1000),
            () -> this.barrier,
            this::evict,
            clock,
            calendar));

    private CompletableFuture<Void> barrier = CompletableFuture.completedFuture(null);

    /** A service with these keys, written as the inside of a YAML flow mapping. */
    public static Plan plan(String name, String keys) {
        try {
            return Plan.of(Configs.fromYaml("test", "services: {" + name + ": {listen: '127.0.0.1:9', " + keys + "}}")
                    .config()
                    .services()
                    .get(0));
        } catch (ConfigException e) {
            throw new AssertionError(e);
        }
    }

    /** Starts the service with these keys. */
    public CompletableFuture<Service> manage(String keys) {
        return stepped(conductor.manage(service, plan("app", keys)));
    }

    public CompletableFuture<Reconfigured> reload(String keys) {
        return stepped(conductor.reconfigure(List.of(plan("app", keys))));
    }

    /** Edits an address, or a name that the service follows. */
    public CompletableFuture<EditResult> edit(Action action, String address) {
        HostPort written = HostPort.parseBackend(address);
        return stepped(conductor.edit(
                new Edit(action, "app", written, view().plan().addresses(written), OptionalInt.empty())));
    }

    /** Has DNS report these addresses. */
    public void resolve(String name, String... addresses) {
        names.report(name, addresses);
        step();
    }

    /** The addresses that workers may choose. */
    public List<String> serving() {
        Pool pool = service.snapshot().inUse();
        return IntStream.range(0, pool.size())
                .mapToObj(pool::target)
                .filter(Target::serving)
                .map(target -> target.backend().endpoint().toString())
                .toList();
    }

    public CompletableFuture<EditResult> edit(Action action, int port) {
        return stepped(submit(action, port, OptionalInt.empty()));
    }

    public CompletableFuture<EditResult> edit(Action action, int port, int weight) {
        return stepped(submit(action, port, OptionalInt.of(weight)));
    }

    /** Queues an edit, and does not step. */
    public CompletableFuture<EditResult> submit(Action action, int port, OptionalInt weight) {
        String address = Ports.address(port);
        return conductor.edit(
                new Edit(action, "app", HostPort.parseBackend(address), List.of(Endpoint.parse(address)), weight));
    }

    public void probe(int port, ProbeResult... results) {
        Check check = watched.keySet().stream()
                .filter(each -> each.target().getPort() == port)
                .findAny()
                .orElseThrow();
        List.of(results).forEach(watched.get(check));
        step();
    }

    /** Barriers asked for from now on complete when the returned future does. */
    public CompletableFuture<Void> holdWorkers() {
        barrier = new CompletableFuture<>();
        return barrier;
    }

    /** Runs duty cycles until the conductor would sleep. */
    public void step() {
        while (conductor.doWork() > 0) {
            Thread.onSpinWait();
        }
    }

    public ServiceView view() {
        return conductor.view().service("app");
    }

    public BackendView backend(int port) {
        return view().backends().stream()
                .filter(each -> each.backend().endpoint().port() == port)
                .findAny()
                .orElseThrow();
    }

    public double share(int port) {
        return view().shares().of(backend(port).backend());
    }

    private <T> T stepped(T result) {
        step();
        return result;
    }

    private Eviction evict(Backend backend, Duration over) {
        evictions.add(new Eviction(backend, over, 1));
        return evictions.get(evictions.size() - 1);
    }

    private HealthChecker.Watch watch(Check check, Consumer<ProbeResult> results) {
        watched.put(check, results);
        return () -> watched.remove(check);
    }
}
