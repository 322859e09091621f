package io.ballast.dataplane.proxy.relay;

import static java.util.Objects.requireNonNull;

import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.model.ProxyProtocol;
import io.ballast.dataplane.proxy.buffer.ChunkQueue;
import io.ballast.dataplane.proxy.handover.ConnectionState;
import io.ballast.dataplane.proxy.handover.FrozenConnection;
import io.ballast.dataplane.proxy.transport.MovableSocket;
import io.ballast.dataplane.proxy.transport.Socket;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.OpenConnection;
import io.ballast.dataplane.stats.RecordQueue;
import io.ballast.dataplane.stats.StreamDirection;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A client socket and its backend socket, from accept to close. A worker reuses the object.
 *
 * <pre>
 * CLOSED -> HEADER -> SEARCHING -> RELAYING -> CLOSED     HEADER only for a peer that must send one;
 *                                                         any phase may go to CLOSED
 *
 * RUNNING <-> SUSPENDED -> FROZEN -> RUNNING or released  a handover, in any phase
 * </pre>
 *
 * <p>Nothing is forwarded before RELAYING, so a retry never repeats a byte. Every way out ends in {@link #forget},
 * which releases all that the connection holds.
 */
final class Connection implements Socket.Owner {
    static final long HEADER_TIMEOUT_NS = TimeUnit.SECONDS.toNanos(5);

    private static final Logger LOG = LoggerFactory.getLogger(Connection.class);

    private enum Phase {
        CLOSED,
        HEADER,
        SEARCHING,
        RELAYING
    }

    private enum HandoverStep {
        RUNNING,
        SUSPENDED,
        FROZEN
    }

    private enum Event {
        ACCEPTED,
        RESUMED,
        READABLE,
        WRITABLE,
        TURN,
        TIMER
    }

    private final Relay relay;
    private final ConnectionMeter meter;
    private final DuplexRelay duplex;
    private final BackendLink link;
    private final BackendSearch search;
    private final ClientAdmission admission = new ClientAdmission();
    private final Flow flow = new Flow();
    private final TimerWheel.Timer timer = new TimerWheel.Timer(() -> handle(Event.TIMER, null));

    private Phase phase = Phase.CLOSED;
    private HandoverStep handover = HandoverStep.RUNNING;
    private @Nullable Service service;
    private @Nullable Policy policy;
    private @Nullable Socket client;

    Connection(Relay relay, ConnectionMeter meter) {
        this.relay = relay;
        this.meter = meter;
        this.duplex = new DuplexRelay(meter);
        this.link = new BackendLink(relay, meter, this);
        this.search = new BackendSearch(relay, this, link, meter, timer);
    }

    void open(Service owner, Socket accepted, Flow addresses) {
        begin(owner, accepted, relay.nowNs());
        flow.set(addresses);
        handle(Event.ACCEPTED, accepted);
    }

    private void begin(Service owner, Socket socket, long acceptedNs) {
        phase = Phase.HEADER;
        service = owner;
        policy = owner.snapshot().policy();
        client = socket;
        socket.attach(this);
        meter.onAccepted(owner, policy, acceptedNs);
    }

    void abort(EndReason reason) {
        if (isOpen() && handover != HandoverStep.FROZEN) {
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

    @Override
    public void onReadable(Socket socket) {
        handle(Event.READABLE, socket);
    }

    @Override
    public void onWritable(Socket socket) {
        handle(Event.WRITABLE, socket);
    }

    /** Each step below returns why the connection is over, or null if it goes on. */
    private void handle(Event event, @Nullable Socket socket) {
        if (handover == HandoverStep.FROZEN) {
            return;
        }
        long nowNs = relay.nowNs();
        EndReason end;
        try {
            end = switch (phase) {
                case RELAYING -> whileRelaying(event, socket == client, nowNs);
                case SEARCHING ->
                    event == Event.TURN ? search.onTurn(nowNs) : search.advance(event == Event.TIMER, nowNs);
                case HEADER -> whileAwaitingHeader(event, nowNs);
                case CLOSED -> null;
            };
        } catch (RuntimeException e) {
            LOG.error(
                    "{}: a connection was closed after an internal error",
                    service().name(),
                    e);
            end = EndReason.LOCAL_ERROR;
        }
        if (end != null) {
            close(end, nowNs);
        } else if (phase == Phase.RELAYING && duplex.checkNs() != timer.deadlineNs()) {
            relay.timers().set(timer, duplex.checkNs());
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

    private @Nullable EndReason whileAwaitingHeader(Event event, long nowNs) {
        if (event == Event.ACCEPTED) {
            if (link.detectLoop(service(), flow)) {
                return EndReason.LOOP;
            }
            if (!policy().proxyProtocol()
                    .expectsHeaderFrom(flow.source().high(), flow.source().low())) {
                return admit(nowNs);
            }
            admission.expectHeader();
        }
        if (event == Event.ACCEPTED || event == Event.RESUMED) {
            relay.timers().set(timer, nowNs + HEADER_TIMEOUT_NS);
        } else if (event == Event.TIMER) {
            relay.timers().set(timer, nowNs);
        }
        return switch (admission.readHeader(client(), unsentToBackend(), flow)) {
            case COMPLETE -> admit(nowNs);
            case INCOMPLETE ->
                event == Event.TIMER && admission.confirmTimeout(client()) ? EndReason.HEADER_TIMEOUT : null;
            case MISSING -> EndReason.HEADER_MISSING;
            case MALFORMED -> EndReason.HEADER_MALFORMED;
            case OVERSIZED -> EndReason.HEADER_OVERSIZED;
        };
    }

    private @Nullable EndReason admit(long nowNs) {
        phase = Phase.SEARCHING;
        EndReason refusal = admission.admit(service(), policy().admission(), flow.source(), nowNs);
        return refusal != null ? refusal : search.advance(false, nowNs);
    }

    @Nullable
    EndReason startRelaying(Socket connected, long nowNs) {
        phase = Phase.RELAYING;
        meter.onConnected(nowNs);
        Optional<ProxyProtocol.Version> header = policy().proxyProtocol().send();
        if (header.isPresent()) {
            duplex.toBackend().prependHeader(header.get(), flow, relay.chunks());
        }
        return duplex.start(client(), connected, policy().timeouts(), nowNs);
    }

    /** A stream that was cut must not look complete, so it is reset. A client that lost no byte is simply closed. */
    private void close(EndReason reason, long nowNs) {
        search.end(true, nowNs);
        if (phase == Phase.RELAYING) {
            duplex.onEnded(reason, nowNs);
        }
        boolean cut = phase == Phase.RELAYING
                ? reason != EndReason.COMPLETED
                : reason == EndReason.LOOP || !unsentToBackend().isEmpty();
        link.close(cut);
        if (cut) {
            client().reset();
        } else {
            client().close();
        }
        RecordQueue accessLog = relay.accessLog();
        if (accessLog != null) {
            accessLog.offer(meter.toRecord(flow, reason, nowNs));
        }
        forget(reason, nowNs);
    }

    private void forget(EndReason reason, long nowNs) {
        phase = Phase.CLOSED;
        handover = HandoverStep.RUNNING;
        timer.cancel();
        client = null;
        link.clear();
        duplex.clear();
        admission.release(service());
        meter.onClosed(reason, nowNs);
        relay.onClosed(this, service());
    }

    void suspend() {
        handover = HandoverStep.SUSPENDED;
        if (phase == Phase.SEARCHING) {
            search.interrupt(relay.nowNs());
        }
        sockets().forEach(socket -> socket.suspend(true));
    }

    void resume() {
        handover = HandoverStep.RUNNING;
        sockets().forEach(socket -> socket.suspend(false));
        handle(Event.RESUMED, null);
    }

    /** Call once the suspended sockets have settled. */
    FrozenConnection freeze() {
        handover = HandoverStep.FROZEN;
        timer.cancel();
        return codec().save(service(), sockets(), phase == Phase.HEADER);
    }

    void release() {
        search.end(false, relay.nowNs());
        sockets().forEach(MovableSocket::release);
        forget(EndReason.HANDED_OVER, relay.nowNs());
    }

    void adopt(ConnectionState state, Service owner, Socket socket, @Nullable Backend to, @Nullable Socket dialled) {
        begin(owner, socket, relay.nowNs() - state.ageNs());
        phase = state.header() != null ? Phase.HEADER : Phase.SEARCHING;
        codec().restoreClient(state, owner, policy());
        if (state.relaying() != null) {
            phase = Phase.RELAYING;
            codec().restoreRelaying(state, socket, requireNonNull(to), requireNonNull(dialled));
        }
        handle(Event.RESUMED, null);
    }

    private ConnectionCodec codec() {
        return new ConnectionCodec(relay, flow, admission, link, search, duplex, meter);
    }

    List<MovableSocket> sockets() {
        return Stream.of(client, link.socket())
                .filter(Objects::nonNull)
                .map(MovableSocket.class::cast)
                .toList();
    }

    boolean isOpen() {
        return phase != Phase.CLOSED;
    }

    boolean isRelaying() {
        return phase == Phase.RELAYING;
    }

    boolean isSuspended() {
        return handover != HandoverStep.RUNNING;
    }

    @Nullable
    Backend backend() {
        return link.backend();
    }

    long acceptedNs() {
        return meter.acceptedNs();
    }

    OpenConnection describe(long nowNs) {
        return meter.describe(flow, link.backend(), nowNs);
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
