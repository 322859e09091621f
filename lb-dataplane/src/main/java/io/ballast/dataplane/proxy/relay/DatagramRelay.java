package io.ballast.dataplane.proxy.relay;

import io.ballast.dataplane.concurrent.Futures;
import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.model.HashKey;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.proxy.handover.FlowHandover;
import io.ballast.dataplane.proxy.handover.FrozenFlow;
import io.ballast.dataplane.proxy.transport.Datagrams;
import io.ballast.dataplane.proxy.transport.ListenerGroup;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.route.HeldConnection;
import io.ballast.dataplane.route.Resettable;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.stats.ConnectionListing;
import io.ballast.dataplane.stats.ConnectionQuery;
import io.ballast.dataplane.stats.EndDetail;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.Outcome;
import io.ballast.dataplane.stats.SampleKind;
import io.ballast.dataplane.stats.SampleRing;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One worker's UDP flows. It uses the clock, timers, router, limits and logs of that worker's stream {@link Relay}, and
 * exists only once the worker has had a UDP listener. Only that worker's thread may use it.
 */
public final class DatagramRelay {
    /** Each datagram of a refused client is refused anew. All are counted, and so many a second get a record. */
    private static final int RECORDED_REFUSALS = 100;

    private static final long NOT_READ = -1;
    private static final long SECOND_NS = TimeUnit.SECONDS.toNanos(1);

    final Relay stream;
    final Datagrams datagrams;
    final DatagramBudget budget;

    private final int worker;
    private final SampleRing samples;
    private final Map<ListenerGroup, Map<Integer, DatagramPort>> ports = new HashMap<>();
    private final ArrayDeque<DatagramFlow> unused = new ArrayDeque<>();
    private final List<DatagramFlow> frozen = new ArrayList<>();
    private @Nullable DatagramPort crowded;
    private long polledNs = NOT_READ;
    private long refusalsSecond;
    private int refusalsRecorded;

    public DatagramRelay(int worker, Relay stream, Datagrams datagrams, SampleRing samples, DatagramBudget budget) {
        this.worker = worker;
        this.stream = stream;
        this.datagrams = datagrams;
        this.samples = samples;
        this.budget = budget;
    }

    /** Gives the requests at one share of a group to this service from now on. */
    public void serve(ListenerGroup group, int share, Service service) throws IOException {
        port(group, share).serve(service);
    }

    /** Requests wait in the kernel until the next {@link #serve}. Replies go on. */
    public void pause(ListenerGroup group) {
        portsOf(group).forEach(port -> port.listener.stop());
    }

    /** Call after {@link #pause}. Completes once no flow needs the group's sockets. */
    public CompletableFuture<Void> close(ListenerGroup group) {
        return Futures.allOf(portsOf(group).stream().map(DatagramPort::close));
    }

    /** See {@link Datagrams#finishPoll}. */
    public void finishPoll() {
        try {
            datagrams.finishPoll();
        } finally {
            polledNs = NOT_READ;
        }
    }

    /** The time for all the datagrams that one poll has found. Only a socket's callback may ask for it. */
    long polledNs() {
        if (polledNs == NOT_READ) {
            polledNs = stream.nowNs();
        }
        return polledNs;
    }

    public ConnectionListing connections(ConnectionQuery query) {
        long nowNs = stream.nowNs();
        List<DatagramFlow> matching = flows().filter(flow ->
                        query.matches(flow.service().name(), flow.backend().address())
                                && query.matchesClient(flow.addresses().source()::toEndpoint))
                .toList();
        return new ConnectionListing(
                matching.size(),
                matching.stream()
                        .sorted(Comparator.comparingLong(DatagramFlow::openedNs))
                        .limit(query.limit())
                        .map(flow -> flow.describe(nowNs))
                        .toList());
    }

    public List<Resettable> find(Predicate<HeldConnection> filter) {
        return flows().map(this::resettable)
                .filter(found -> filter.test(found.connection()))
                .toList();
    }

    private Resettable resettable(DatagramFlow flow) {
        long openedNs = flow.openedNs();
        HeldConnection held = new HeldConnection(
                flow.service().name(),
                flow.addresses().source().toEndpoint(),
                flow.addresses().destination().toEndpoint(),
                flow.backend().address(),
                null);
        // The object may serve another client by then.
        return new Resettable(
                held,
                reason -> CompletableFuture.supplyAsync(
                        () -> flow.openedNs() == openedNs && flow.abort(reason), stream::execute));
    }

    /** Starts on this worker's part of an eviction. */
    public void evict(Eviction eviction, int workers) {
        long nowNs = stream.nowNs();
        List<DatagramFlow> toEnd =
                flows().filter(flow -> flow.isOn(eviction.backend())).toList();
        for (int each = 0; each < toEnd.size(); each++) {
            toEnd.get(each).evictAt(eviction, nowNs + eviction.delayNs(worker, workers, each, toEnd.size()));
        }
    }

    /** Call once every port is paused. Flows that are leaving stay, since they are about to end. */
    public List<FrozenFlow> freeze(int most) {
        long nowNs = stream.nowNs();
        ports.values().stream()
                .flatMap(shares -> shares.values().stream())
                .forEach(port -> port.addMovable(frozen, most));
        return frozen.stream().map(flow -> flow.freeze(nowNs)).toList();
    }

    /** Forgets the frozen flows, which another process now holds. */
    public void release() {
        frozen.forEach(DatagramFlow::release);
        frozen.clear();
    }

    public void resume() {
        frozen.forEach(DatagramFlow::resume);
        frozen.clear();
    }

    /** If that throws, the flow's descriptor is closed. */
    public void adopt(ListenerGroup group, FlowHandover.Arrival arrival) throws IOException {
        DatagramPort port = port(group, arrival.flow().state().share());
        newFlow().adopt(port, arrival.service(), arrival.backend(), arrival.flow(), stream.nowNs());
    }

    /** Ends every flow, and frees all that it holds. */
    public void shutDown() {
        resume();
        flows().toList().forEach(flow -> flow.abort(EndReason.SHUTDOWN));
        List.copyOf(ports.keySet()).forEach(this::pause);
        datagrams.close();
    }

    /** Under {@code per-datagram} a five-tuple is no key, or every datagram would go where the first one did. */
    @Nullable
    Backend acquire(Service service, Snapshot snapshot, Flow flow, List<Backend> failed) {
        Policy policy = snapshot.policy();
        long hash = policy.udp().perDatagram() && policy.key() == HashKey.FIVE_TUPLE
                ? ThreadLocalRandom.current().nextLong()
                : flow.hash(policy.key(), Protocol.UDP);
        return stream.router().acquire(service, snapshot, hash, failed);
    }

    DatagramFlow newFlow() {
        DatagramFlow flow = unused.poll();
        return flow != null ? flow : new DatagramFlow(this, new ConnectionMeter(worker, samples));
    }

    void onClosed(DatagramFlow flow) {
        unused.push(flow);
    }

    void onFlowAdded(DatagramPort port) {
        crowded = mostCrowded(port);
    }

    /** The port that makes room under a limit that all services share: this one, or one with more unanswered flows. */
    DatagramPort mostCrowded(DatagramPort port) {
        return crowded != null && crowded.unansweredFlows() > port.unansweredFlows() ? crowded : port;
    }

    void onPortClosed(DatagramPort port) {
        crowded = crowded == port ? null : crowded;
        ports.computeIfPresent(port.group, (group, shares) -> {
            shares.remove(port.share);
            return shares.isEmpty() ? null : shares;
        });
    }

    void sampleOutcome(Backend backend, int client, Outcome outcome) {
        samples.record(
                SampleKind.UNANSWERED, backend.id(), client, outcome.pack(EndReason.COMPLETED, EndDetail.NONE, false));
    }

    void record(DatagramFlow flow, ConnectionMeter meter, EndReason reason, boolean wasAdmitted, long nowNs) {
        if (stream.wantsRecord(flow.policy(), reason, meter.detail()) && (wasAdmitted || mayRecordRefusal(nowNs))) {
            stream.record(flow.policy(), meter.toRecord(flow.service(), flow.addresses(), null, reason, nowNs));
        }
    }

    private boolean mayRecordRefusal(long nowNs) {
        if (nowNs / SECOND_NS != refusalsSecond) {
            refusalsSecond = nowNs / SECOND_NS;
            refusalsRecorded = 0;
        }
        return refusalsRecorded++ < RECORDED_REFUSALS;
    }

    private DatagramPort port(ListenerGroup group, int share) {
        return ports.computeIfAbsent(group, first -> new HashMap<>())
                .computeIfAbsent(share, first -> new DatagramPort(this, group, share));
    }

    private List<DatagramPort> portsOf(ListenerGroup group) {
        return List.copyOf(ports.getOrDefault(group, Map.of()).values());
    }

    private Stream<DatagramFlow> flows() {
        return ports.values().stream()
                .flatMap(shares -> shares.values().stream())
                .flatMap(DatagramPort::flows);
    }
}
