package io.ballast.dataplane.proxy.relay;

import static java.util.Objects.requireNonNull;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.address.BackendAddress;
import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.proxy.transport.DatagramSocket;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.EndDetail;
import io.ballast.dataplane.stats.EndReason;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A UDP flow's backend side: the backend that it holds a place on, the socket to it, and those that have failed it. */
final class FlowBackend {
    private static final Logger LOG = LoggerFactory.getLogger(FlowBackend.class);

    private final DatagramRelay relay;
    private final ConnectionMeter meter;
    private final Runnable onReadable;
    private final List<Backend> failed = new ArrayList<>();
    private @Nullable Backend backend;
    private @Nullable DatagramSocket socket;
    private LoopDetector.@Nullable Hop arrivedBy;
    private LoopDetector.@Nullable Hop leftBy;

    FlowBackend(DatagramRelay relay, ConnectionMeter meter, Runnable onReadable) {
        this.relay = relay;
        this.meter = meter;
        this.onReadable = onReadable;
    }

    /** Call first. If the flow has passed the service before, this marks the backend that led it back. */
    boolean isLoop(Service service, Flow flow) {
        arrivedBy = relay.budget.loops().onAccepted(flow);
        return LoopDetector.reportLoop(arrivedBy, service);
    }

    /** Takes a place on the flow's next candidate, unless its retries are used up. Returns whether it has one. */
    boolean acquire(Service service, Policy policy, Flow flow) {
        if (backend == null && failed.size() <= policy.retries()) {
            backend = relay.acquire(service, service.snapshot(), flow, failed);
        }
        return backend != null;
    }

    /** Takes over a place that the caller holds, if any. */
    void hold(@Nullable Backend acquired) {
        backend = acquired;
    }

    /** Opens a socket to the backend that it has acquired, or else to the next. Returns whether it has one. */
    boolean dial(Service service, Policy policy, Flow flow, long nowNs) {
        while (socket == null && acquire(service, policy, flow)) {
            Backend next = requireNonNull(backend);
            meter.onDial(next, flow, relay.stream.router().spilled(), nowNs);
            next.reachability().onDial(policy, nowNs);
            try {
                Endpoint target = next.address().endpointFor(flow.destination().port());
                socket = open(policy.setup().bindAddresses(), next, target);
                leftBy = relay.budget.loops().onDialled(socket, next, target, arrivedBy);
                meter.onConnected(nowNs);
            } catch (IOException e) {
                LOG.warn("{}: this machine cannot open a socket to a backend: {}", service.name(), e.getMessage());
                giveUp();
            }
        }
        return socket != null;
    }

    private DatagramSocket open(List<IpAddress> sources, Backend to, Endpoint target) throws IOException {
        return sources.isEmpty()
                ? relay.datagrams.dial(target, null, onReadable)
                : BackendSockets.openFromAny(
                        sources, to, target, source -> relay.datagrams.dial(target, source, onReadable));
    }

    /**
     * Leaves a backend whose socket has broken. Unlike a refused connection, a refused datagram may be lost, so other
     * flows pass that backend over too. One closed port says nothing of a whole host, whose other clients must stay.
     */
    void onBroken(Service service, Policy policy, long lastRequestNs, long nowNs) {
        Backend broken = requireNonNull(backend);
        EndDetail cause = socket().failure();
        meter.onDialFailed(EndReason.CONNECT_FAILED, cause);
        if (cause == EndDetail.REFUSED && broken.address() instanceof BackendAddress.Host) {
            broken.reachability().onAnswered(nowNs);
        } else if (broken.reachability().onUnanswered(policy, lastRequestNs, nowNs)) {
            LOG.warn(
                    "{}: {} answers with ICMP errors, so clients try the other backends first",
                    service.name(),
                    broken.address());
        }
        giveUp();
    }

    private void giveUp() {
        failed.add(requireNonNull(backend));
        close();
    }

    /** The backend works, so a later failure has all the retries again. */
    void onWorking(long nowNs) {
        requireNonNull(backend).reachability().onAnswered(nowNs);
        failed.clear();
    }

    /** Takes over another process's socket, whatever the backend's limit. */
    void adopt(Backend connected, int descriptor) throws IOException {
        socket = relay.datagrams.inherit(descriptor, onReadable);
        backend = connected;
        connected.load().tryAcquire(Admission.UNLIMITED);
    }

    /** Lets go of a socket that another process now has. */
    void release() {
        socket().release();
        socket = null;
    }

    /** Makes it ready for another flow. */
    void clear() {
        close();
        failed.clear();
        arrivedBy = null;
    }

    private void close() {
        if (socket != null) {
            socket.close();
            socket = null;
        }
        if (leftBy != null) {
            relay.budget.loops().forget(leftBy);
            leftBy = null;
        }
        if (backend != null) {
            backend.release();
            backend = null;
        }
    }

    @Nullable
    Backend backend() {
        return backend;
    }

    boolean hasSocket() {
        return socket != null;
    }

    DatagramSocket socket() {
        return requireNonNull(socket);
    }
}
