package io.ballast.dataplane.proxy.relay;

import io.ballast.dataplane.route.ClientQueue;
import io.ballast.dataplane.route.Service;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicBoolean;

/** One worker's clients in one service's {@link ClientQueue}, oldest first. It exists only while it has some. */
final class QueueLane implements ClientQueue.Lane {
    /** After so many dials, the worker's other connections get a turn. */
    private static final int DIALS_PER_TASK = 32;

    private final Relay relay;
    private final Service service;
    private final NavigableSet<QueuedClient> clients = new TreeSet<>(QueuedClient.OLDEST_FIRST);
    private final AtomicBoolean woken = new AtomicBoolean();
    private final Runnable advance = this::advance;
    private volatile long oldestNs = Long.MAX_VALUE;

    QueueLane(Relay relay, Service service) {
        this.relay = relay;
        this.service = service;
    }

    @Override
    public long oldestNs() {
        return oldestNs;
    }

    @Override
    public void wake() {
        if (woken.compareAndSet(false, true)) {
            relay.execute(advance);
        }
    }

    void add(QueuedClient client) {
        clients.add(client);
        onChanged();
    }

    void remove(QueuedClient client) {
        clients.remove(client);
        onChanged();
    }

    private void onChanged() {
        long firstNs = clients.isEmpty() ? Long.MAX_VALUE : clients.first().acceptedNs();
        if (firstNs != oldestNs) {
            oldestNs = firstNs;
            relay.setLane(service, clients.isEmpty() ? null : this);
            service.queue().wake();
        }
    }

    /** Each client that leaves wakes the next lane, which may be this one again. */
    private void advance() {
        woken.set(false);
        for (int dials = 0; dials < DIALS_PER_TASK; dials++) {
            if (service.queue().oldestLane() != this) {
                service.queue().wake(); // The place that woke this lane may be due to another by now.
                return;
            }
            QueuedClient first = clients.first();
            first.takeTurn();
            if (first.isInLane()) {
                return;
            }
        }
        service.queue().wake();
    }
}
