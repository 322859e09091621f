package io.ballast.dataplane.proxy.relay;

import static java.util.Objects.requireNonNull;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.concurrent.ThreadOwner;
import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.proxy.buffer.ChunkPool;
import io.ballast.dataplane.proxy.handover.ConnectionState;
import io.ballast.dataplane.proxy.tls.HandshakeScheduler;
import io.ballast.dataplane.proxy.transport.Dialler;
import io.ballast.dataplane.proxy.transport.Socket;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.ConnectionLimit;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.route.HeldConnection;
import io.ballast.dataplane.route.ListenerRoutes;
import io.ballast.dataplane.route.Resettable;
import io.ballast.dataplane.route.Router;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.ConnectionListing;
import io.ballast.dataplane.stats.ConnectionQuery;
import io.ballast.dataplane.stats.ConnectionRecord;
import io.ballast.dataplane.stats.EndDetail;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.Fault;
import io.ballast.dataplane.stats.RecentFailures;
import io.ballast.dataplane.stats.RecordQueue;
import io.ballast.dataplane.stats.SampleRing;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executor;
import java.util.function.Predicate;
import org.agrona.concurrent.NanoClock;
import org.jspecify.annotations.Nullable;

/** One worker's connections, and what they share. Only that worker's thread may use it. */
public final class Relay {
    /** The least time between two ticks, and so the precision of every timeout. */
    public static final long TICK_NS = TimerWheel.TICK_NS;

    private static final long MIN_PAUSE_NS = 5 * TICK_NS;

    private final ThreadOwner owner = new ThreadOwner();
    private final int worker;
    private final Executor tasks;
    private final NanoClock clock;
    private final Dialler dialler;
    private final ChunkPool chunks;
    private final SampleRing samples;
    private final ProcessLimit processLimit;
    private final LoopDetector loops;
    private final TimerWheel timers;
    private final HandshakeScheduler handshakes;
    private final Router router;
    private final RecentFailures failures = new RecentFailures();
    private final HelloBudget helloBudget;
    private final SilentClients silentClients;
    private final List<Connection> connections = new ArrayList<>();
    private final ArrayDeque<Connection> unused = new ArrayDeque<>();
    private final HandoverBatch handoverBatch = new HandoverBatch(this, connections);
    private final Map<Service, QueueLane> lanes = new HashMap<>();
    private long queueNumber;
    private long lastTickNs;
    private long pausedNs;
    private Map<Endpoint, ListenerRoutes> routes = Map.of();

    private @Nullable RecordQueue accessLog;
    private @Nullable Offloader offloader;

    /**
     * {@code tasks} runs tasks on this worker, later and never inline. The clock is common to all workers, and never
     * negative.
     */
    public Relay(
            int worker,
            Executor tasks,
            NanoClock clock,
            Dialler dialler,
            ChunkPool chunks,
            SampleRing samples,
            ProcessLimit processLimit,
            LoopDetector loops) {
        this.worker = worker;
        this.tasks = tasks;
        this.clock = clock;
        this.router = new Router(clock);
        this.dialler = dialler;
        this.chunks = chunks;
        this.samples = samples;
        this.processLimit = processLimit;
        this.loops = loops;
        this.helloBudget = new HelloBudget(processLimit.helloBytes());
        this.silentClients = new SilentClients(connections, processLimit);
        this.timers = new TimerWheel(clock.nanoTime());
        this.handshakes = new HandshakeScheduler(clock);
    }

    /** Any thread. It is not positive once {@link #tick} is due. */
    public long nanosToTick() {
        return timers.dueNs() - clock.nanoTime();
    }

    /** The action runs on this worker, whenever a new timer shortens {@link #nanosToTick}. It must not block. */
    public void onEarlierTick(Runnable action) {
        timers.onEarlierDeadline(action);
    }

    public void tick() {
        long nowNs = nowNs();
        pausedNs = pausedNs(nowNs);
        lastTickNs = nowNs;
        timers.expire(nowNs);
    }

    /**
     * How long this worker has stood still in all. A pause shows as a late tick, and may have begun at the one before.
     */
    long pausedNs(long nowNs) {
        return nowNs - timers.dueNs() > MIN_PAUSE_NS ? pausedNs + nowNs - lastTickNs : pausedNs;
    }

    /** Sends a record of each connection that ends from now on to {@code queue}, or nowhere. */
    public void logTo(@Nullable RecordQueue queue) {
        accessLog = queue;
    }

    /** Call before any service has {@code offload}. */
    public void offloadThrough(Offloader kernel) {
        offloader = kernel;
    }

    /** Says how each bound address now routes the clients that it, or another process, accepted earlier. */
    public void setRoutes(Map<Endpoint, ListenerRoutes> byAddress) {
        routes = byAddress;
    }

    /** Null if the address is not bound. */
    public @Nullable ListenerRoutes routes(Endpoint address) {
        return routes.get(address);
    }

    public ConnectionListing connections(ConnectionQuery query) {
        return ConnectionScan.list(query, connections, nowNs());
    }

    /** The admitted connections that match. */
    public List<Resettable> find(Predicate<HeldConnection> filter) {
        return ConnectionScan.find(filter, connections, tasks);
    }

    public RecentFailures failures() {
        return failures;
    }

    /** Starts on this worker's part of an eviction. */
    public void evict(Eviction eviction, int workers) {
        List<Connection> toReset = connections.stream()
                .filter(connection -> connection.backend() == eviction.backend())
                .toList();
        if (!toReset.isEmpty()) {
            toReset.get(0).service().clientHosts().release(eviction.backend());
        }
        new Evictor(this, worker, workers, eviction, toReset).advance();
    }

    /** Resets every open connection. */
    public void shutDown() {
        handoverBatch.resume();
        for (Connection connection : connections) {
            connection.abort(EndReason.SHUTDOWN);
        }
    }

    /** Takes a place under the process's limit for a service that holds so many, or for a listener with names. */
    boolean tryEnter(SilentClients.Need need, int held) {
        ConnectionLimit places = processLimit.connections();
        if (!processLimit.isShared()) {
            return places.tryEnter(processLimit.maxConnections());
        }
        int limit = processLimit.maxConnectionsFor(held);
        while (!places.tryEnter(limit)) {
            if (!silentClients.evictOne(need, held, nowNs())) {
                return false;
            }
        }
        return true;
    }

    /** Whether a client that has named this service may keep its place. It cannot wait, or it would hold up others. */
    boolean hasShareFor(Service service) {
        int held = service.limit().open();
        while (processLimit.isShared() && !processLimit.hasShareFor(held)) {
            if (!silentClients.evictOne(SilentClients.Need.ROUTED_CLIENT, held, nowNs())) {
                return false;
            }
        }
        return true;
    }

    /** Takes over a client that has its places under the limits; see {@link Connection#open}. */
    void open(ListenerRoutes routes, Socket client, Flow flow) {
        newConnection().open(routes, client, flow);
    }

    public HandoverBatch handoverBatch() {
        return handoverBatch;
    }

    /**
     * Carries on with another process's connection, even past a cap. It has a backend exactly if it is relaying, and
     * routes by name only if it is opening.
     */
    public void adopt(
            ConnectionState state,
            ListenerRoutes routes,
            Socket client,
            @Nullable Backend backend,
            @Nullable Socket backendSocket) {
        processLimit.connections().tryEnter(Admission.UNLIMITED);
        ConnectionHandover.adopt(this, newConnection(), state, routes, client, backend, backendSocket);
    }

    private Connection newConnection() {
        Connection connection = unused.poll();
        if (connection == null) {
            connection = new Connection(this, new ConnectionMeter(worker, samples));
            connections.add(connection);
        }
        return connection;
    }

    void onClosed(Connection connection) {
        unused.push(connection);
        processLimit.connections().leave();
    }

    public HandshakeScheduler handshakes() {
        return handshakes;
    }

    /** The lane that a client of the service joins. */
    QueueLane lane(Service service) {
        QueueLane lane = lanes.get(service);
        return lane != null ? lane : new QueueLane(this, service);
    }

    /** Makes a lane that has clients known to all workers, or given null, withdraws it. */
    void setLane(Service service, @Nullable QueueLane lane) {
        lanes.compute(service, (same, old) -> lane);
        service.queue().setLane(worker, lane);
    }

    /** Orders the clients that were accepted at the same time. */
    long nextQueueNumber() {
        return queueNumber++;
    }

    /** Any thread. */
    void execute(Runnable task) {
        tasks.execute(task);
    }

    /** Every event reads the clock, so this is where the thread is checked. */
    long nowNs() {
        assert owner.isCurrent();
        return clock.nanoTime();
    }

    ProcessLimit processLimit() {
        return processLimit;
    }

    LoopDetector loops() {
        return loops;
    }

    TimerWheel timers() {
        return timers;
    }

    HelloBudget helloBudget() {
        return helloBudget;
    }

    Router router() {
        return router;
    }

    Dialler dialler() {
        return dialler;
    }

    ChunkPool chunks() {
        return chunks;
    }

    /** A record allocates, so none is made for a connection that ends well, unless it is logged. */
    boolean wantsRecord(Policy policy, EndReason reason, EndDetail detail) {
        return reason.fault(detail) != Fault.NONE || logs(policy, false);
    }

    void record(Policy policy, ConnectionRecord ended) {
        if (ended.isFailure()) {
            failures.add(ended);
        }
        if (logs(policy, ended.isFailure())) {
            requireNonNull(accessLog).offer(ended);
        }
    }

    private boolean logs(Policy policy, boolean failed) {
        return accessLog != null && policy.logging().includes(failed);
    }

    @Nullable
    Offloader offloader() {
        return offloader;
    }
}
