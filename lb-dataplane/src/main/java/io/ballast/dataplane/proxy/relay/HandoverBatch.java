package io.ballast.dataplane.proxy.relay;

import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.proxy.handover.FrozenConnection;
import io.ballast.dataplane.proxy.transport.MovableSocket;
import io.ballast.dataplane.route.Backend;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One worker's side of a handover: it suspends and freezes a batch of connections, and then releases or resumes them. */
public final class HandoverBatch {
    private final List<Connection> connections;
    private final List<Connection> batch = new ArrayList<>();

    /** A place on its backend for each connection that has gone. Those are still open, so no client here may take their places. */
    private final List<Backend> heldPlaces = new ArrayList<>();

    private int cursor;

    HandoverBatch(List<Connection> connections) {
        this.connections = connections;
    }

    /**
     * Starts a batch, and returns its size.
     *
     * @param all also takes connections that no backend has answered yet, whose dials are dropped
     */
    public int suspend(int most, boolean all) {
        for (int visited = 0; visited < connections.size() && batch.size() < most; visited++) {
            cursor = (cursor + 1) % connections.size();
            Connection connection = connections.get(cursor);
            if (all ? connection.isOpen() : connection.isRelaying()) {
                connection.suspend();
                batch.add(connection);
            }
        }
        return batch.size();
    }

    /** Returns null while any of the batch has I/O in flight. Those that have ended meanwhile are left out. */
    public @Nullable List<FrozenConnection> freeze() {
        batch.removeIf(connection -> !connection.isSuspended());
        return batch.stream()
                        .flatMap(connection -> connection.sockets().stream())
                        .allMatch(MovableSocket::isSettled)
                ? batch.stream().map(Connection::freeze).toList()
                : null;
    }

    /** Forgets the frozen batch, which another process now holds. */
    public void release() {
        for (Connection connection : batch) {
            Backend backend = connection.backend();
            if (backend != null) {
                backend.load().tryAcquire(Admission.UNLIMITED);
                heldPlaces.add(backend);
            }
            connection.release();
        }
        batch.clear();
    }

    /** Stops counting the connections that have gone, for a process that goes on serving. */
    public void freePlaces() {
        heldPlaces.forEach(Backend::release);
        heldPlaces.clear();
    }

    public void resume() {
        batch.stream().filter(Connection::isSuspended).forEach(Connection::resume);
        batch.clear();
    }
}
