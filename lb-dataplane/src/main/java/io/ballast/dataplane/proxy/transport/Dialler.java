package io.ballast.dataplane.proxy.transport;

import io.ballast.core.flow.Endpoint;
import java.io.IOException;

/** Opens connections to backends. */
@FunctionalInterface
public interface Dialler {
    /**
     * Starts to connect. Every fault of the backend's, however early, shows in {@link Socket#finishConnect}.
     *
     * @throws IOException if this machine lacks a descriptor, a port or memory
     */
    Socket dial(Endpoint backend) throws IOException;
}
