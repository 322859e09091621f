package io.ballast.dataplane.route;

import static java.util.Objects.requireNonNull;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.load.Load;
import io.ballast.core.table.Publication;
import io.ballast.dataplane.policy.Admission;
import io.ballast.dataplane.policy.Deadlines;
import io.ballast.dataplane.policy.FlowKey;
import io.ballast.dataplane.policy.Policy;
import io.ballast.dataplane.policy.ProxyVersion;
import io.ballast.dataplane.stats.BackendCounters;
import io.ballast.dataplane.stats.ServiceCounters;
import io.ballast.dataplane.stats.Tallies;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** A service. It outlives its snapshots, so its counts survive every change. */
public final class Service {
    private static final AtomicInteger NEXT_ID = new AtomicInteger();

    private final int id = NEXT_ID.incrementAndGet();
    private final String name;
    private final int workers;
    private final int maxOpen;
    private final ServiceCounters counters;
    private final Load backendLoad = new Load();
    private final Turns turns = new Turns();
    private final Gate gate = new Gate();
    private final Publication<Snapshot> snapshots;
    private volatile @Nullable ClientCounts clientCounts;
    private volatile Tallies tallies = Tallies.NONE;
    private volatile Runnable onPublished = () -> {};

    /**
     * Makes a service that has no backends and takes no connections until its first snapshot is published.
     *
     * @param maxOpen the most connections that the process can hold
     */
    public Service(String name, int workers, int maxOpen) {
        this.name = name;
        this.workers = workers;
        this.maxOpen = maxOpen;
        this.counters = new ServiceCounters(workers, () -> tallies.total());
        Admission nobody = new Admission(0, Admission.UNLIMITED, List.of(), List.of(), List.of());
        Policy closed = new Policy(FlowKey.FIVE_TUPLE, 0, new Deadlines(0, 0, 0), nobody, ProxyVersion.NONE);
        this.snapshots = new Publication<>(new Snapshot(closed, Pool.EMPTY, Pool.EMPTY));
    }

    /** Names the service in latency samples. No other service or backend of this process has it. */
    public int id() {
        return id;
    }

    public String name() {
        return name;
    }

    public ServiceCounters counters() {
        return counters;
    }

    public Backend newBackend(Endpoint endpoint) {
        return new Backend(
                NEXT_ID.incrementAndGet(),
                id,
                endpoint,
                new Load(backendLoad),
                new BackendCounters(workers, () -> tallies.of(endpoint)));
    }

    /** Replaces the snapshot with one store. Only one thread, the conductor, may call this. */
    public void publish(Snapshot snapshot) {
        if (clientCounts == null && snapshot.policy().admission().maxConnectionsPerClient() != Admission.UNLIMITED) {
            clientCounts = new ClientCounts(maxOpen);
        }
        snapshots.publish(snapshot);
        onPublished.run();
    }

    /** For the kernel's forwarder, which no client prompts to look. The action runs on the conductor. */
    public void onPublished(Runnable action) {
        onPublished = action;
    }

    public Tallies tallies() {
        return tallies;
    }

    /** Only one thread may call this. */
    public void setTallies(Tallies latest) {
        tallies = latest;
    }

    public Snapshot snapshot() {
        return snapshots.current();
    }

    /** Holds the service to its {@code max-connections}. */
    public Gate gate() {
        return gate;
    }

    /** Exists once a snapshot has limited the connections per client. */
    public ClientCounts clientCounts() {
        return requireNonNull(clientCounts);
    }

    Turns turns() {
        return turns;
    }

    int openToBackends() {
        return backendLoad.active();
    }
}
