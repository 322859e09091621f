package io.ballast.dataplane.proxy.relay;

import io.ballast.dataplane.proxy.handover.FrozenConnection;
import io.ballast.dataplane.proxy.transport.MovableSocket;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One worker's side of a handover: it suspends and freezes a batch of connections, and then releases or resumes them. */
public final class HandoverBatch {
    private final List<Connection> connections;
    private final List<Connection> batch = new ArrayList<>();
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
        batch.forEach(Connection::release);
        batch.clear();
    }

    public void resume() {
        batch.stream().filter(Connection::isSuspended).forEach(Connection::resume);
        batch.clear();
    }
}
