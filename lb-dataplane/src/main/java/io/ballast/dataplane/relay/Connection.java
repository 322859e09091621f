package io.ballast.dataplane.relay;

import static java.util.Objects.requireNonNull;

import io.ballast.dataplane.buffer.Chunk;
import io.ballast.dataplane.buffer.ChunkQueue;
import io.ballast.dataplane.flow.Address;
import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.flow.ProxyHeaderParser;
import io.ballast.dataplane.flow.ProxyHeaderWriter;
import io.ballast.dataplane.policy.Admission;
import io.ballast.dataplane.policy.Policy;
import io.ballast.dataplane.policy.ProxyVersion;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.ClientCounts;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.socket.Socket;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.Heading;
import io.ballast.dataplane.stats.OpenConnection;
import io.ballast.dataplane.stats.RecordQueue;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A client socket and its backend socket, from accept to close. A worker reuses the object.
 *
 * <pre>
 * CLOSED -> HEADER -> DIALLING -> RELAYING -> CLOSED      HEADER only for a peer that must send one
 *                      ^     |
 *                      +-----+ next candidate             any phase may go to CLOSED
 * </pre>
 *
 * <p>Nothing is forwarded before RELAYING, so a retry never repeats a byte. {@link #close} is the only way out, and
 * releases all that the connection holds.
 */
final class Connection implements Socket.Owner {
    static final long HEADER_TIMEOUT_NS = TimeUnit.SECONDS.toNanos(5);

    private static final Logger LOG = LoggerFactory.getLogger(Connection.class);

    private enum Phase {
        CLOSED,
        HEADER,
        DIALLING,
        RELAYING
    }

    private enum Event {
        ACCEPTED,
        READABLE,
        WRITABLE,
        TIMER
    }

    private final Relay relay;
    private final Meter meter;
    private final Exchange exchange;
    private final Flow flow = new Flow();
    private final TimerWheel.Timer timer = new TimerWheel.Timer(() -> handle(Event.TIMER, null));
    private final List<Backend> failed = new ArrayList<>(0);

    private Phase phase = Phase.CLOSED;
    private @Nullable Service service;
    private @Nullable Policy policy;
    private @Nullable Socket client;
    private @Nullable Socket backendSocket;
    private @Nullable Backend backend;
    private @Nullable ProxyHeaderParser headerParser;
    private int clientTicket = ClientCounts.REFUSED;

    Connection(Relay relay, Meter meter) {
        this.relay = relay;
        this.meter = meter;
        this.exchange = new Exchange(meter);
    }

    void open(Service acceptor, Socket accepted, Flow addresses) {
        phase = Phase.HEADER;
        service = acceptor;
        policy = acceptor.snapshot().policy();
        client = accepted;
        flow.set(addresses);
        accepted.attach(this);
        handle(Event.ACCEPTED, accepted);
    }

    boolean isOpen() {
        return phase != Phase.CLOSED;
    }

    @Nullable
    Backend backend() {
        return backend;
    }

    long acceptedNs() {
        return meter.acceptedNs();
    }

    OpenConnection describe(long nowNs) {
        return meter.describe(flow, nowNs);
    }

    void abort(EndReason reason) {
        if (isOpen()) {
            close(reason, relay.nowNs());
        }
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
        long nowNs = relay.nowNs();
        EndReason end;
        try {
            end = switch (phase) {
                case RELAYING -> whileRelaying(event, socket == client, nowNs);
                case DIALLING -> whileDialling(event, nowNs);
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
        } else if (phase == Phase.RELAYING && exchange.checkNs() != timer.deadlineNs()) {
            relay.timers().set(timer, exchange.checkNs());
        }
    }

    private @Nullable EndReason whileRelaying(Event event, boolean fromClient, long nowNs) {
        if (event == Event.TIMER) {
            return exchange.onCheck(nowNs);
        }
        return exchange.pump((event == Event.READABLE) == fromClient ? Heading.TO_BACKEND : Heading.TO_CLIENT, nowNs);
    }

    private @Nullable EndReason whileAwaitingHeader(Event event, long nowNs) {
        if (event == Event.ACCEPTED) {
            meter.onAccepted(service(), nowNs);
            if (!policy().admission()
                    .expectsHeaderFrom(flow.source().high(), flow.source().low())) {
                return admit(nowNs);
            }
            if (headerParser == null) {
                headerParser = new ProxyHeaderParser();
            }
            headerParser.reset();
            relay.timers().set(timer, nowNs + HEADER_TIMEOUT_NS);
        }
        return switch (readHeader(requireNonNull(headerParser))) {
            case COMPLETE -> admit(nowNs);
            case INCOMPLETE -> event == Event.TIMER ? EndReason.HEADER_TIMEOUT : null;
            case MISSING -> EndReason.HEADER_MISSING;
            case MALFORMED -> EndReason.HEADER_MALFORMED;
            case OVERSIZED -> EndReason.HEADER_OVERSIZED;
        };
    }

    /** Payload that arrived behind the header stays queued for the backend. */
    private ProxyHeaderParser.Verdict readHeader(ProxyHeaderParser parser) {
        ChunkQueue queue = exchange.toBackend().queue();
        ProxyHeaderParser.Verdict verdict = ProxyHeaderParser.Verdict.INCOMPLETE;
        while (verdict == ProxyHeaderParser.Verdict.INCOMPLETE) {
            int received = client().receive(queue);
            if (received <= 0) {
                return received == Socket.PENDING ? verdict : parser.atEnd();
            }
            Chunk chunk = requireNonNull(queue.peek());
            verdict = parser.parse(chunk.bytes(), flow);
            if (chunk.remaining() == 0) {
                queue.removeFirst();
            }
        }
        return verdict;
    }

    private @Nullable EndReason admit(long nowNs) {
        Admission admission = policy().admission();
        Address source = flow.source();
        if (!admission.allows(source.high(), source.low())) {
            return EndReason.DENIED;
        }
        if (admission.maxConnectionsPerClient() != Admission.UNLIMITED) {
            clientTicket =
                    service().clientCounts().acquire(source.high(), source.low(), admission.maxConnectionsPerClient());
            if (clientTicket == ClientCounts.REFUSED) {
                return EndReason.CLIENT_LIMIT;
            }
        }
        phase = Phase.DIALLING;
        return dial(EndReason.NO_BACKEND, nowNs);
    }

    private @Nullable EndReason dial(EndReason noneLeft, long nowNs) {
        backend = relay.router().acquire(service(), flow.hash(policy().key()), failed);
        if (backend == null) {
            return noneLeft;
        }
        meter.onDial(backend, relay.router().spilled(), nowNs);
        try {
            backendSocket = relay.dialler().dial(backend.endpoint());
        } catch (IOException e) {
            LOG.warn(
                    "{}: this machine cannot open a connection to a backend: {}",
                    service().name(),
                    e.getMessage());
            // Ports run out for one destination at a time, so the next may be reachable.
            return retry(EndReason.LOCAL_ERROR, nowNs);
        }
        backendSocket.attach(this);
        relay.timers().set(timer, nowNs + policy().deadlines().connectNs());
        return whileDialling(Event.WRITABLE, nowNs);
    }

    private @Nullable EndReason whileDialling(Event event, long nowNs) {
        Socket socket = requireNonNull(backendSocket);
        int result = socket.finishConnect();
        if (result == Socket.CONNECTED) {
            return startRelaying(socket, nowNs);
        }
        if (result == Socket.PENDING && event != Event.TIMER) {
            return null;
        }
        Backend unreachable = requireNonNull(backend);
        String cause = result == Socket.PENDING ? "no answer within the connect timeout" : socket.failure();
        LOG.warn("{}: cannot connect to {}: {}", service().name(), unreachable.endpoint(), cause);
        meter.onDialFailed();
        return retry(EndReason.CONNECT_FAILED, nowNs);
    }

    private @Nullable EndReason retry(EndReason failure, long nowNs) {
        failed.add(requireNonNull(backend));
        releaseBackend(true);
        return failed.size() > policy().retries() ? failure : dial(failure, nowNs);
    }

    private @Nullable EndReason startRelaying(Socket connected, long nowNs) {
        phase = Phase.RELAYING;
        meter.onConnected(nowNs);
        if (policy().sendHeader() != ProxyVersion.NONE) {
            Chunk header = relay.chunks().acquireSmall();
            ProxyHeaderWriter.write(policy().sendHeader(), flow, header.bytes());
            header.bytes().flip();
            exchange.toBackend().prepend(header);
        }
        return exchange.start(client(), connected, policy().deadlines(), nowNs);
    }

    /** A stream that was cut must not look complete, so it is reset. A client that lost no byte is simply closed. */
    private void close(EndReason reason, long nowNs) {
        boolean cut = phase == Phase.RELAYING
                ? reason != EndReason.COMPLETED
                : !exchange.toBackend().queue().isEmpty();
        phase = Phase.CLOSED;
        timer.cancel();
        releaseBackend(cut);
        end(client(), cut);
        client = null;
        exchange.clear();
        failed.clear();
        if (clientTicket != ClientCounts.REFUSED) {
            service().clientCounts().release(clientTicket);
            clientTicket = ClientCounts.REFUSED;
        }
        RecordQueue accessLog = relay.accessLog();
        if (accessLog != null) {
            accessLog.offer(meter.toRecord(flow, reason, nowNs));
        }
        meter.onClosed(reason, nowNs);
        relay.onClosed(this, service());
    }

    private void releaseBackend(boolean cut) {
        if (backendSocket != null) {
            end(backendSocket, cut);
            backendSocket = null;
        }
        if (backend != null) {
            backend.load().release();
            backend = null;
        }
    }

    private static void end(Socket socket, boolean cut) {
        if (cut) {
            socket.reset();
        } else {
            socket.close();
        }
    }

    Service service() {
        return requireNonNull(service);
    }

    private Policy policy() {
        return requireNonNull(policy);
    }

    private Socket client() {
        return requireNonNull(client);
    }
}
