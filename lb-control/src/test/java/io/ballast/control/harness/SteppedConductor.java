package io.ballast.control.harness;

import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.api.EditResult;
import io.ballast.control.conductor.BackendSpec;
import io.ballast.control.conductor.BackendView;
import io.ballast.control.conductor.Conductor;
import io.ballast.control.conductor.Edit;
import io.ballast.control.conductor.Plan;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.config.ConfigException;
import io.ballast.control.config.Configs;
import io.ballast.control.config.HostPort;
import io.ballast.control.config.ServiceConfig;
import io.ballast.control.health.Check;
import io.ballast.control.health.HealthChecker;
import io.ballast.control.health.ProbeResult;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Service;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.agrona.concurrent.CachedNanoClock;

/** A conductor with one service, whose clock, probes and barriers are the test's. Backends go by their ports. */
public final class SteppedConductor {
    public final CachedNanoClock clock = new CachedNanoClock();
    public final Service service = new Service("app", 1, 1000);
    public final Map<Check, Consumer<ProbeResult>> watched = new HashMap<>();
    public final Conductor conductor = new Conductor(this::watch, () -> this.barrier, clock);

    private CompletableFuture<Void> barrier = CompletableFuture.completedFuture(null);

    /** Gives the service these keys, written as the inside of a YAML flow mapping. */
    public CompletableFuture<Service> manage(String keys) {
        ServiceConfig config;
        try {
            config = Configs.fromYaml("test", "services: {app: {listen: '127.0.0.1:9', " + keys + "}}")
                    .config()
                    .services()
                    .get(0);
        } catch (ConfigException e) {
            throw new AssertionError(e);
        }
        Map<Endpoint, BackendSpec> backends = new LinkedHashMap<>();
        config.backends()
                .forEach(entry -> backends.put(Endpoint.parse(entry.address().toString()), BackendSpec.of(entry)));
        return stepped(conductor.manage(service, new Plan(config, backends, Map.of())));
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

    private HealthChecker.Watch watch(Check check, Consumer<ProbeResult> results) {
        watched.put(check, results);
        return () -> watched.remove(check);
    }
}
