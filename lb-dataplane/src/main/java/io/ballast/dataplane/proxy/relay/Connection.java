package io.ballast.dataplane.proxy.relay;

import static java.util.Objects.requireNonNull;

import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.model.ProxyProtocol;
import io.ballast.dataplane.proxy.buffer.ChunkQueue;
import io.ballast.dataplane.proxy.tls.TlsSocket;
import io.ballast.dataplane.proxy.transport.Socket;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.ListenerRoutes;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.EndDetail;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.OpenConnection;
import io.ballast.dataplane.stats.StreamDirection;
import io.ballast.dataplane.stats.Wait;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A client socket and its backend socket, from accept to close. A worker reuses the object.
 *
 * <pre>
 * CLOSED -> OPENING -> SEARCHING -> RELAYING -> OFFLOADED    any phase may go to CLOSED
 * </pre>
 *
 * <p>{@link ClientOpening}, {@link BackendSearch}, {@link DuplexRelay} and {@link OffloadedRelay} each run one phase,
 * and each of their steps returns why the connection is over, or null if it goes on. Nothing is forwarded before
 * RELAYING, so a retry never repeats a byte. Every way out ends in {@link #forget}, which releases all that the
 * connection holds.
 */
final class Connection implements Socket.Owner {
    private static final Logger LOG = LoggerFactory.getLogger(Connection.class);

    enum Phase {
        CLOSED,
        OPENING,
        SEARCHING,
        RELAYING,
        /** The kernel carries it. Only a service with {@code offload} has this phase. */
        OFFLOADED
    }

    private enum Event {
        ACCEPTED,
        RESUMED,
        READABLE,
        WRITABLE,
        TURN,
        TIMER,
        OFFLOAD
    }

    final ConnectionMeter meter;
    final ClientOpening opening;
    final ClientAdmission admission;
    final BackendSearch search;
    final BackendSide link;
    final DuplexRelay duplex;
    final OffloadAttempt attempt;
    final TimerWheel.Timer timer = new TimerWheel.Timer(() -> handle(Event.TIMER, null));

    private final Relay relay;
    private final Flow flow = new Flow();
    private Phase phase = Phase.CLOSED;
    private @Nullable ConnectionHandover handover;
    private @Nullable OffloadedRelay offloaded;

    /**
     * Until a listener with names has routed the client, these are its first service's, which does not count it yet.
     */
    private @Nullable Service service;

    private @Nullable Policy policy;
    private boolean joined;
    private @Nullable Socket client;

    Connection(Relay relay, ConnectionMeter meter) {
        this.relay = relay;
        this.meter = meter;
        this.admission = new ClientAdmission(relay, this);
        this.duplex = new DuplexRelay(meter);
        this.link = new BackendSide(relay, meter, this);
        this.opening = new ClientOpening(relay, this, timer);
        this.search = new BackendSearch(relay, this, link, meter, timer);
        this.attempt = new OffloadAttempt(relay, this, () -> handle(Event.OFFLOAD, null));
    }

    /** The client has a place under the process's limit, and unless the listener has names, under its service's. */
    void open(ListenerRoutes routes, Socket accepted, Flow addresses) {
        begin(Phase.OPENING, routes.first(), !routes.isByName(), accepted, relay.nowNs());
        flow.set(addresses);
        opening.setRoutes(routes);
        handle(Event.ACCEPTED, accepted);
    }

    void begin(Phase first, Service owner, boolean inItsLimit, Socket socket, long acceptedNs) {
        phase = first;
        service = owner;
        policy = owner.snapshot().policy();
        replaceClient(socket);
        meter.onAccepted(acceptedNs);
        joined = inItsLimit;
        if (joined) {
            meter.onRouted(owner);
        } else {
            relay.processLimit().unrouted().tryEnter(Admission.UNLIMITED);
        }
    }

    /** Makes it a connection of the service that its server name leads to. Returns why that refuses it, or null. */
    @Nullable
    EndReason joinRouted(Service routed) {
        service = routed;
        policy = routed.snapshot().policy();
        joined = relay.hasShareFor(routed)
                && routed.limit().tryEnter(policy.admission().maxConnections());
        if (!joined) {
            return EndReason.SERVICE_LIMIT;
        }
        relay.processLimit().unrouted().leave();
        meter.onRouted(routed);
        return link.isLoop(routed) ? EndReason.LOOP : null;
    }

    /** Returns why its service refuses the client's address, or null. */
    @Nullable
    EndReason admit(long nowNs) {
        if (!policy().proxyProtocol().forwardsTlvs()) {
            flow.dropTlvs();
        }
        return admission.admit(service(), policy().admission(), flow.source(), nowNs);
    }

    void replaceClient(Socket socket) {
        client = socket;
        socket.attach(this);
    }

    @Nullable
    EndReason searchBackend(long nowNs) {
        phase = Phase.SEARCHING;
        return search.advance(false, nowNs);
    }

    @Nullable
    EndReason startRelaying(Socket connected, long nowNs) {
        phase = Phase.RELAYING;
        meter.onConnected(nowNs);
        Optional<ProxyProtocol.Version> header = policy().proxyProtocol().send();
        // Under TLS the header has gone before the handshake.
        if (header.isPresent() && policy().setup().backendTls().isEmpty()) {
            attempt.setOwnHeaderBytes(duplex.toBackend().prependHeader(header.get(), flow, relay.chunks()));
        }
        attempt.start();
        return duplex.start(client(), connected, policy().timeouts(), nowNs);
    }

    void startOffloaded(OffloadedFlow carried) {
        phase = Phase.OFFLOADED;
        duplex.dropQueued();
        offloaded = new OffloadedRelay(carried, meter, duplex.timeouts());
        relay.timers().set(timer, relay.nowNs());
    }

    /** Calls off a hand-over to the kernel, or completes one that has happened. The phase then stays as it is. */
    void settleOffload() {
        OffloadedFlow carried = attempt.isActive() ? attempt.withdraw() : null;
        if (carried != null) {
            startOffloaded(carried);
        }
    }

    void abort(EndReason reason) {
        if (isOpen() && !isFrozen()) {
            close(reason, relay.nowNs());
        }
    }

    /** Resets it. If its backend has not answered yet, nothing is lost by looking for another. */
    void evict() {
        if (phase == Phase.SEARCHING) {
            search.interrupt(relay.nowNs());
            handle(Event.RESUMED, null);
        } else {
            abort(EndReason.EVICTED);
        }
    }

    /** It is the oldest client in its service's queue, and a backend may be free. */
    void onTurn() {
        handle(Event.TURN, null);
    }

    /** Repeats its pending operations, after a handover or an attempt at one. */
    void onResumed() {
        handle(Event.RESUMED, null);
    }

    @Override
    public void onReadable(Socket socket) {
        handle(Event.READABLE, socket);
    }

    @Override
    public void onWritable(Socket socket) {
        handle(Event.WRITABLE, socket);
    }

    private void handle(Event event, @Nullable Socket socket) {
        if (isFrozen()) {
            return;
        }
        long nowNs = relay.nowNs();
        EndReason end;
        try {
            end = switch (phase) {
                case RELAYING ->
                    attempt.isActive()
                            ? whileOffloading(event, socket == client, nowNs)
                            : whileRelaying(event, socket == client, nowNs);
                case OFFLOADED -> requireNonNull(offloaded).check(nowNs);
                case SEARCHING ->
                    event == Event.TURN ? search.onTurn(nowNs) : search.advance(event == Event.TIMER, nowNs);
                case OPENING -> whileOpening(event, nowNs);
                case CLOSED -> null;
            };
        } catch (RuntimeException e) {
            LOG.error(
                    "{}: a connection was closed after an internal error",
                    service().name(),
                    e);
            meter.setDetail(EndDetail.INTERNAL_ERROR);
            end = EndReason.LOCAL_ERROR;
        }
        if (end != null) {
            close(end, nowNs);
        } else if (phase == Phase.RELAYING && duplex.checkNs() != timer.deadlineNs()) {
            relay.timers().set(timer, duplex.checkNs());
        } else if (offloaded != null) {
            relay.timers().set(timer, offloaded.checkNs());
        }
    }

    private @Nullable EndReason whileRelaying(Event event, boolean fromClient, long nowNs) {
        if (event == Event.TIMER) {
            return duplex.onCheck(nowNs);
        }
        if (event == Event.RESUMED) {
            return duplex.pumpBoth(nowNs);
        }
        return duplex.pump(
                (event == Event.READABLE) == fromClient ? StreamDirection.TO_BACKEND : StreamDirection.TO_CLIENT,
                nowNs);
    }

    /** A timeout must not be judged by sockets that the kernel has just left behind. */
    private @Nullable EndReason whileOffloading(Event event, boolean fromClient, long nowNs) {
        OffloadedFlow carried = event == Event.OFFLOAD || event == Event.TIMER ? attempt.advance(nowNs) : null;
        if (carried != null) {
            startOffloaded(carried);
            return requireNonNull(offloaded).check(nowNs);
        }
        EndReason end = event == Event.OFFLOAD ? null : whileRelaying(event, fromClient, nowNs);
        if (end == null && attempt.isActive()) {
            attempt.onRelayed(nowNs);
        }
        return end;
    }

    private @Nullable EndReason whileOpening(Event event, long nowNs) {
        if (event == Event.ACCEPTED) {
            link.onAccepted(flow);
            return joined && link.isLoop(service()) ? EndReason.LOOP : opening.begin(nowNs);
        }
        return event == Event.RESUMED ? opening.resume(nowNs) : opening.advance(event == Event.TIMER, nowNs);
    }

    /** A stream that was cut must not look complete, so it is reset. A client that lost no byte is simply closed. */
    private void close(EndReason end, long nowNs) {
        settleOffload();
        opening.interrupt();
        search.end(true, nowNs);
        boolean rejected = end == EndReason.BACKEND_RESET && !meter.isAnswered() && link.failLateHandshake(service());
        EndReason reason = rejected ? EndReason.BACKEND_TLS_FAILED : end;
        if (offloaded != null) {
            offloaded.close(reason, nowNs);
        } else if (phase == Phase.RELAYING && !rejected && reason != EndReason.LOCAL_ERROR) {
            duplex.onEnded(reason, nowNs);
        } else {
            meter.onUnserved(service(), flow, reason);
        }
        boolean cut = phase == Phase.RELAYING
                ? reason != EndReason.COMPLETED
                : offloaded != null
                        || reason == EndReason.LOOP
                        || !unsentToBackend().isEmpty();
        // The TLS session ends with its socket.
        record(reason, nowNs);
        link.close(cut);
        if (cut) {
            client().reset();
        } else {
            client().close();
        }
        forget(reason, nowNs);
    }

    private void record(EndReason reason, long nowNs) {
        if (relay.wantsRecord(policy(), reason, meter.detail())) {
            relay.record(policy(), meter.toRecord(service(), flow, TlsSocket.clientOf(client()), reason, nowNs));
        }
    }

    /** Call once its sockets have been closed or handed over. */
    void forget(EndReason reason, long nowNs) {
        phase = Phase.CLOSED;
        handover = null;
        offloaded = null;
        attempt.clear();
        timer.cancel();
        client = null;
        link.clear();
        duplex.clear();
        admission.release();
        if (joined) {
            service().limit().leave();
        } else {
            relay.processLimit().unrouted().leave();
            meter.onRouted(service());
        }
        meter.onClosed(reason, nowNs);
        relay.onClosed(this);
    }

    /** Null unless it is being handed to another process. */
    void setHandover(@Nullable ConnectionHandover underWay) {
        handover = underWay;
    }

    @Nullable
    ConnectionHandover handover() {
        return handover;
    }

    /** Whether its service is known, and counts it. */
    boolean isRouted() {
        return joined;
    }

    /** Whether the client has sent nothing for a backend, or has yet to finish its opening, and nothing moves. */
    boolean isSilentSince(long sinceNs) {
        boolean silent = phase == Phase.RELAYING
                ? duplex.isSilentSince(sinceNs)
                : phase == Phase.OPENING && acceptedNs() <= sinceNs;
        return silent && !isSuspended() && !client().isReadable();
    }

    boolean isSuspended() {
        return handover != null;
    }

    private boolean isFrozen() {
        return handover != null && handover.isFrozen();
    }

    Phase phase() {
        return phase;
    }

    /** Whether a backend has taken it. */
    boolean isRelayed() {
        return phase == Phase.RELAYING || phase == Phase.OFFLOADED;
    }

    @Nullable
    OffloadedRelay offloaded() {
        return offloaded;
    }

    boolean isOpen() {
        return phase != Phase.CLOSED;
    }

    @Nullable
    Backend backend() {
        return link.backend();
    }

    long acceptedNs() {
        return meter.acceptedNs();
    }

    OpenConnection describe(long nowNs) {
        if (offloaded != null && !isFrozen()) {
            offloaded.catchUp(nowNs);
        }
        Wait waiting = switch (phase) {
            case OPENING -> opening.waiting(nowNs);
            case SEARCHING -> search.waiting(nowNs);
            case RELAYING -> duplex.waiting(nowNs);
            case OFFLOADED -> requireNonNull(offloaded).waiting(nowNs);
            case CLOSED -> null;
        };
        return meter.describe(service(), flow, TlsSocket.clientOf(client()), link.backend(), waiting, nowNs);
    }

    Service service() {
        return requireNonNull(service);
    }

    Flow flow() {
        return flow;
    }

    ChunkQueue unsentToBackend() {
        return duplex.toBackend().queue();
    }

    Policy policy() {
        return requireNonNull(policy);
    }

    Socket client() {
        return requireNonNull(client);
    }
}
