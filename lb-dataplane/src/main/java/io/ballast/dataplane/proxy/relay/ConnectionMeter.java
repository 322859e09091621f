package io.ballast.dataplane.proxy.relay;

import static java.util.Objects.requireNonNull;

import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.proxy.handover.RelayingState;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.ConnectionRecord;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.OpenConnection;
import io.ballast.dataplane.stats.SampleKind;
import io.ballast.dataplane.stats.SampleRing;
import io.ballast.dataplane.stats.ServiceCounters;
import io.ballast.dataplane.stats.StreamDirection;
import org.jspecify.annotations.Nullable;

/** Counts and times one connection, for its service, its backend and the access log. */
final class ConnectionMeter {
    private static final long NOT_WAITING = Long.MIN_VALUE;

    private final int worker;
    private final SampleRing samples;

    private @Nullable Service service;
    private @Nullable Backend backend;
    private long acceptedNs;
    private long dialledNs;
    private long connectNs;
    private long waitingSinceNs;
    private long bytesToBackend;
    private long bytesToClient;
    private int retries;

    ConnectionMeter(int worker, SampleRing samples) {
        this.worker = worker;
        this.samples = samples;
    }

    void onAccepted(Service owner, long nowNs) {
        service = owner;
        backend = null;
        acceptedNs = nowNs;
        connectNs = ConnectionRecord.NOT_CONNECTED;
        waitingSinceNs = NOT_WAITING;
        bytesToBackend = 0;
        bytesToClient = 0;
        retries = 0;
        counters().countAccepted(worker);
    }

    void onDial(Backend dialled, boolean spilled, long nowNs) {
        if (backend != null) {
            retries++;
            counters().countRetry(worker);
        }
        if (spilled) {
            counters().countSpill(worker);
        }
        backend = dialled;
        dialledNs = nowNs;
    }

    void onDialFailed() {
        backend().counters().countFailedDial(worker);
    }

    void onConnected(long nowNs) {
        connectNs = nowNs - dialledNs;
        backend().counters().countConnected(worker);
        samples.record(SampleKind.CONNECT, backend().id(), connectNs);
    }

    void onReceived(StreamDirection direction, long nowNs) {
        if (direction == StreamDirection.TO_CLIENT && waitingSinceNs != NOT_WAITING) {
            samples.record(SampleKind.RESPONSE, backend().id(), nowNs - waitingSinceNs);
            waitingSinceNs = NOT_WAITING;
        }
    }

    void onSent(StreamDirection direction, int bytes, long nowNs) {
        if (direction == StreamDirection.TO_BACKEND) {
            bytesToBackend += bytes;
            waitingSinceNs = nowNs;
        } else {
            bytesToClient += bytes;
        }
        counters().countBytes(worker, direction, bytes);
        backend().counters().countBytes(worker, direction, bytes);
    }

    void onClosed(EndReason reason, long nowNs) {
        if (reason != EndReason.HANDED_OVER) {
            samples.record(SampleKind.DURATION, requireNonNull(service).id(), nowNs - acceptedNs);
        }
        counters().countClosed(worker, reason);
    }

    long relayedBytes(StreamDirection direction) {
        return direction == StreamDirection.TO_BACKEND ? bytesToBackend : bytesToClient;
    }

    long connectNs() {
        return connectNs;
    }

    int retries() {
        return retries;
    }

    long awaitedNs(long nowNs) {
        return waitingSinceNs == NOT_WAITING ? -1 : nowNs - waitingSinceNs;
    }

    /** Carries on from another process's counts. The service's and backend's byte counters start here at 0. */
    void restore(RelayingState saved, long earlierBytesToBackend, Backend connected, long nowNs) {
        backend = connected;
        connectNs = saved.connectNs();
        retries = saved.retries();
        waitingSinceNs = saved.awaitedNs() < 0 ? NOT_WAITING : nowNs - saved.awaitedNs();
        bytesToBackend = earlierBytesToBackend;
        bytesToClient = saved.toClient().relayedBytes();
        connected.counters().countConnected(worker);
    }

    long acceptedNs() {
        return acceptedNs;
    }

    OpenConnection describe(Flow flow, long nowNs) {
        return new OpenConnection(
                requireNonNull(service).name(),
                flow.source().toEndpoint(),
                backend == null ? null : backend.endpoint(),
                nowNs - acceptedNs,
                bytesToBackend,
                bytesToClient);
    }

    ConnectionRecord toRecord(Flow flow, EndReason reason, long nowNs) {
        return new ConnectionRecord(
                requireNonNull(service).name(),
                System.currentTimeMillis(),
                nowNs - acceptedNs,
                connectNs,
                flow.source().toEndpoint(),
                flow.destination().toEndpoint(),
                backend == null ? null : backend.endpoint(),
                bytesToBackend,
                bytesToClient,
                retries,
                reason);
    }

    private ServiceCounters counters() {
        return requireNonNull(service).counters();
    }

    private Backend backend() {
        return requireNonNull(backend);
    }
}
