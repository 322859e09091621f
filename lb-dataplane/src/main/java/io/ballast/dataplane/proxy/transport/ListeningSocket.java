package io.ballast.dataplane.proxy.transport;

import io.ballast.dataplane.flow.Flow;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** One worker's end of a {@link ListenerGroup}. */
public interface ListeningSocket {
    /**
     * Takes one client and writes its addresses to {@code flow}. After null, and only then, the socket runs its
     * callback when another client waits. To be fair to other sockets, it may return null while some still do.
     *
     * @throws IOException if this machine lacks a descriptor or memory
     */
    @Nullable
    Socket accept(Flow flow) throws IOException;

    /** Stops the callbacks, and deregisters the socket, which the group then closes. */
    void detach();
}
