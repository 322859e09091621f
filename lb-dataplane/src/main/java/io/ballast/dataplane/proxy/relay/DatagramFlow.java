package io.ballast.dataplane.proxy.relay;

import static java.util.Objects.requireNonNull;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.proxy.handover.FlowState;
import io.ballast.dataplane.proxy.handover.FrozenFlow;
import io.ballast.dataplane.proxy.transport.DatagramSocket;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.EndDetail;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.OpenConnection;
import io.ballast.dataplane.stats.Outcome;
import io.ballast.dataplane.stats.StreamDirection;
import io.ballast.dataplane.stats.Wait;
import java.io.IOException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * One client's datagrams to one backend, and the replies. It counts as a connection everywhere. A worker reuses the
 * object.
 *
 * <p>An open flow has a socket, and is in its port's table until it {@linkplain #leave leaves}. Every way out ends in
 * {@link #forget}, which releases all that it holds.
 */
final class DatagramFlow {
    /** By then an ICMP error would have come, and a reply is overdue. */
    private static final long SETTLE_NS = TimeUnit.SECONDS.toNanos(1);

    // The links of the FlowTable and the FlowList that have it.
    @Nullable
    DatagramFlow nextInBucket;

    @Nullable
    FlowList list;

    @Nullable
    DatagramFlow before;

    @Nullable
    DatagramFlow after;

    private final DatagramRelay relay;
    private final ConnectionMeter meter;
    private final FlowAdmission admission;
    private final FlowBackend link;
    private final FlowProgress progress = new FlowProgress();
    private final Flow addresses = new Flow();
    private final TimerWheel.Timer timer = new TimerWheel.Timer(this::onTimer);
    private @Nullable DatagramPort port;
    private @Nullable Service service;
    private @Nullable Policy policy;
    private int scope;
    private long settlesNs;
    private @Nullable Eviction eviction;
    private long evictedNs;
    private boolean frozen;

    DatagramFlow(DatagramRelay relay, ConnectionMeter meter) {
        this.relay = relay;
        this.meter = meter;
        this.admission = new FlowAdmission(relay);
        this.link = new FlowBackend(relay, meter, this::onReadable);
    }

    /** Afterwards it is open, or has been refused. {@code chosen} is a place that the caller has taken for it. */
    void open(DatagramPort at, Service owner, Flow client, int clientScope, @Nullable Backend chosen, long nowNs) {
        addresses.set(client);
        begin(at, owner, clientScope, nowNs, nowNs);
        link.hold(chosen);
        EndReason refusal = link.isLoop(owner, addresses)
                ? EndReason.LOOP
                : admission.admit(at, owner, policy(), addresses.source(), nowNs);
        if (refusal == null && !link.acquire(owner, policy(), addresses) && !makeRoomOnBackend(nowNs)) {
            refusal = EndReason.NO_BACKEND;
        }
        if (refusal != null) {
            end(refusal, nowNs);
        } else if (dial(nowNs)) {
            // Such clients take a new port for each query, so answered flows would fill the table before they are idle.
            if (policy().udp().stateless() && admission.placesAreScarce(owner.snapshot())) {
                progress.endWhenAnswered();
            }
            at.add(this, nowNs);
        }
    }

    private void begin(DatagramPort at, Service owner, int clientScope, long openedNs, long nowNs) {
        port = at;
        service = owner;
        policy = owner.snapshot().policy();
        scope = clientScope;
        progress.begin(policy, openedNs, nowNs);
        meter.onAccepted(openedNs);
        meter.onRouted(owner);
    }

    private boolean makeRoomOnBackend(long nowNs) {
        return service().snapshot().inUse().isServing()
                && port().pushOut(nowNs)
                && link.acquire(service(), policy(), addresses);
    }

    private boolean dial(long nowNs) {
        if (!link.dial(service(), policy(), addresses, nowNs)) {
            end(EndReason.LOCAL_ERROR, nowNs);
            return false;
        }
        settlesNs = nowNs + SETTLE_NS;
        eviction = null;
        return true;
    }

    /** Sends requests of the worker's batch. A flow that was refused drops them. */
    void forward(int first, int end, long nowNs) {
        if (!isOpen()) {
            return;
        }
        progress.onRequests(end - first, nowNs);
        port().onRequest(this);
        int next = first;
        do {
            int stopped = link.socket().forward(next, end);
            int bytes = 0;
            for (; next < stopped; next++) {
                bytes += port().listener.length(next);
            }
            meter.onSent(StreamDirection.TO_BACKEND, bytes, nowNs);
        } while (next < end && moveOn(nowNs));
        if (isOpen()) {
            schedule();
        }
    }

    private void onReadable() {
        long nowNs = relay.polledNs();
        relayReplies(nowNs);
        advance(nowNs);
    }

    private void relayReplies(long nowNs) {
        DatagramSocket socket = link.socket();
        int count = socket.relayReplies(
                progress.takesReplies() ? port().listener : null, addresses, scope, progress.mostReplies());
        if (count == DatagramSocket.BROKEN) {
            moveOn(nowNs);
        } else if (count > 0) {
            progress.onReplies(count, nowNs);
            meter.onReceived(StreamDirection.TO_CLIENT, nowNs);
            meter.onSent(StreamDirection.TO_CLIENT, socket.replyBytes(), nowNs);
            link.onWorking(nowNs);
            port().onReply(this);
        }
    }

    /** Leaves a broken backend for the next candidate. Returns false if there is none, and the flow has ended. */
    private boolean moveOn(long nowNs) {
        EndDetail cause = link.socket().failure();
        link.onBroken(service(), policy(), progress.lastRequestNs(), nowNs);
        if (progress.isLeaving() || !link.acquire(service(), policy(), addresses)) {
            end(EndReason.CONNECT_FAILED, nowNs);
            return false;
        }
        if (meter.isAnswered()) {
            // Its replies were one backend's, so the log and the metrics see one flow end and another begin.
            meter.setDetail(cause);
            relay.record(this, meter, EndReason.CONNECT_FAILED, true, nowNs);
            meter.onClosed(EndReason.CONNECT_FAILED, nowNs);
            meter.onAccepted(nowNs);
            meter.onRouted(service());
        }
        if (!dial(nowNs)) {
            return false;
        }
        link.socket().forwardBounced();
        return true;
    }

    private void onTimer() {
        long nowNs = relay.stream.nowNs();
        if (frozen) {
            return;
        }
        // A reply may be waiting, if it is this worker that is late.
        relayReplies(nowNs);
        if (!isOpen()) {
            return;
        }
        if (nowNs >= settlesNs) {
            settle(nowNs);
        }
        if (eviction != null && nowNs >= evictedNs) {
            boolean cancelled = eviction.isCancelled();
            eviction = null;
            if (!cancelled) {
                end(EndReason.EVICTED, nowNs);
                return;
            }
        }
        if (progress.isTooOld(nowNs)) {
            leave(EndReason.MAX_AGE, nowNs);
        }
        advance(nowNs);
    }

    /** Where no reply is expected, the lack of an error is all the evidence that a backend works. */
    private void settle(long nowNs) {
        settlesNs = FlowProgress.NEVER;
        if (expectsReplies()) {
            meter.onQuiet(true, nowNs);
        } else {
            link.onWorking(nowNs);
            relay.sampleOutcome(backend(), meter.clientHash(), Outcome.DELIVERED);
        }
    }

    /** Ends the flow if it is over, and otherwise sees to its timer. */
    private void advance(long nowNs) {
        if (!isOpen()) {
            return;
        }
        EndReason reason = progress.end(service().counters().hasReplies(), nowNs);
        if (reason != null) {
            end(reason, nowNs);
        } else {
            schedule();
        }
    }

    /** A timer that is too early is left alone, so that a busy flow sets it once in each idle timeout. */
    private void schedule() {
        long dueNs = Math.min(Math.min(progress.dueNs(), settlesNs), eviction == null ? FlowProgress.NEVER : evictedNs);
        if (dueNs < timer.deadlineNs()) {
            relay.stream.timers().set(timer, dueNs);
        }
    }

    /** The client's next request starts a new flow. This one ends once it has relayed the replies that are owed. */
    void leave(EndReason reason, long nowNs) {
        if (!frozen && !progress.isLeaving()) {
            progress.leave(reason);
            port().unlist(this);
            advance(nowNs);
        }
    }

    /** Of two evictions, the earlier counts. */
    void evictAt(Eviction order, long dueNs) {
        if (eviction == null || eviction.isCancelled() || dueNs < evictedNs) {
            eviction = order;
            evictedNs = dueNs;
            schedule();
        }
    }

    /** Returns false if it has ended already, or is being handed over. */
    boolean abort(EndReason reason) {
        boolean aborts = isOpen() && !frozen;
        if (aborts) {
            end(reason, relay.stream.nowNs());
        }
        return aborts;
    }

    private void end(EndReason reason, long nowNs) {
        if (!link.hasSocket()) {
            meter.onUnserved(service(), addresses, reason);
        } else if (expectsReplies()) {
            meter.onRelayingEnded(reason, true, false, nowNs);
        }
        relay.record(this, meter, reason, list != null, nowNs);
        forget(reason, nowNs);
    }

    private void forget(EndReason reason, long nowNs) {
        DatagramPort left = port();
        port = null;
        frozen = false;
        eviction = null;
        timer.cancel();
        link.clear();
        admission.release();
        meter.onClosed(reason, nowNs);
        relay.onClosed(this);
        left.remove(this);
    }

    /** Its port must have stopped receiving. {@link #release} or {@link #resume} must follow. */
    FrozenFlow freeze(long nowNs) {
        frozen = true;
        link.socket().suspend(true);
        FlowState state = new FlowState(
                service().name(),
                port().group.endpoint().toString(),
                port().share,
                addresses.source().toEndpoint().toString(),
                scope,
                addresses.destination().toEndpoint().toString(),
                backend().address().toString(),
                nowNs - meter.acceptedNs(),
                nowNs - progress.lastDatagramNs(),
                progress.awaitedNs(nowNs),
                progress.requests(),
                progress.replies(),
                meter.relayedBytes(StreamDirection.TO_BACKEND),
                meter.relayedBytes(StreamDirection.TO_CLIENT));
        return new FrozenFlow(state, link.socket().descriptor());
    }

    void release() {
        link.release();
        forget(EndReason.HANDED_OVER, relay.stream.nowNs());
    }

    void resume() {
        frozen = false;
        link.socket().suspend(false);
        onTimer();
    }

    /** Carries on with another process's flow, even past a cap. If that throws, the descriptor is closed. */
    void adopt(DatagramPort at, Service owner, Backend connected, FrozenFlow flow, long nowNs) throws IOException {
        FlowState state = flow.state();
        link.adopt(connected, flow.descriptor());
        addresses.source().set(Endpoint.parse(state.client()));
        addresses.destination().set(Endpoint.parse(state.destination()));
        begin(at, owner, state.scope(), nowNs - state.ageNs(), nowNs);
        admission.readmit(owner, policy(), addresses.source());
        long waitingSinceNs = state.awaitedNs() < 0 ? FlowProgress.NEVER : nowNs - state.awaitedNs();
        progress.restore(state.requests(), state.replies(), nowNs - state.idleNs(), waitingSinceNs);
        meter.restore(state.asRelaying(), state.bytesToBackend(), connected, addresses, nowNs);
        settlesNs = FlowProgress.NEVER;
        at.add(this, nowNs);
        if (state.replies() > 0) {
            at.onReply(this);
        }
        schedule();
    }

    OpenConnection describe(long nowNs) {
        long awaitedNs = expectsReplies() ? progress.awaitedNs(nowNs) : -1;
        Wait waiting = awaitedNs < 0 ? null : new Wait(Wait.Subject.RESPONSE, awaitedNs);
        return meter.describe(service(), addresses, null, backend(), waiting, nowNs);
    }

    private boolean expectsReplies() {
        return progress.expectsReplies(service().counters().hasReplies());
    }

    boolean isOpen() {
        return port != null;
    }

    boolean isLeaving() {
        return progress.isLeaving();
    }

    boolean isOn(Backend other) {
        return link.backend() == other;
    }

    long openedNs() {
        return meter.acceptedNs();
    }

    long lastRequestNs() {
        return progress.lastRequestNs();
    }

    Flow addresses() {
        return addresses;
    }

    Backend backend() {
        return requireNonNull(link.backend());
    }

    Service service() {
        return requireNonNull(service);
    }

    Policy policy() {
        return requireNonNull(policy);
    }

    private DatagramPort port() {
        return requireNonNull(port);
    }
}
