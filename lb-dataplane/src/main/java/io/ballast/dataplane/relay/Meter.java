package io.ballast.dataplane.relay;

import static java.util.Objects.requireNonNull;

import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.ConnectionRecord;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.Heading;
import io.ballast.dataplane.stats.OpenConnection;
import io.ballast.dataplane.stats.SampleKind;
import io.ballast.dataplane.stats.SampleRing;
import io.ballast.dataplane.stats.ServiceCounters;
import org.jspecify.annotations.Nullable;

/** Counts and times one connection, for its service, its backend and the access log. */
final class Meter {
    private static final long NOT_WAITING = -1;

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

    Meter(int worker, SampleRing samples) {
        this.worker = worker;
        this.samples = samples;
    }

    void onAccepted(Service acceptor, long nowNs) {
        service = acceptor;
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

    void onReceived(Heading heading, long nowNs) {
        if (heading == Heading.TO_CLIENT && waitingSinceNs != NOT_WAITING) {
            samples.record(SampleKind.RESPONSE, backend().id(), nowNs - waitingSinceNs);
            waitingSinceNs = NOT_WAITING;
        }
    }

    void onSent(Heading heading, int bytes, long nowNs) {
        if (heading == Heading.TO_BACKEND) {
            bytesToBackend += bytes;
            waitingSinceNs = nowNs;
        } else {
            bytesToClient += bytes;
        }
        counters().countBytes(worker, heading, bytes);
        backend().counters().countBytes(worker, heading, bytes);
    }

    void onClosed(EndReason reason, long nowNs) {
        samples.record(SampleKind.DURATION, requireNonNull(service).id(), nowNs - acceptedNs);
        counters().countClosed(worker, reason);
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
