package io.ballast.dataplane.socket;

import io.ballast.core.flow.Endpoint;

/** The sockets that listen on one address for all workers. */
public interface Port extends AutoCloseable {
    /** The kernel caps this at {@code net.core.somaxconn}. */
    int BACKLOG = 65_535;

    /** The address that was bound, with the port that the kernel chose for port 0. */
    Endpoint endpoint();

    /** Call once every worker has detached. */
    @Override
    void close();
}
