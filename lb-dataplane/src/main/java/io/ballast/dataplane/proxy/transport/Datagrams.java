package io.ballast.dataplane.proxy.transport;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * One worker's UDP I/O, on the loop of its {@link Transport}. It holds one batch of requests, which the next receive of
 * any listener replaces, and one batch of replies, which is sent by the end of each poll. Nothing else is queued: a
 * datagram for which the kernel has no room is dropped.
 *
 * <p>A socket runs its callback in each poll while it has something to receive, and perhaps spuriously. The owner
 * answers with one receive.
 */
public interface Datagrams {
    /** Wraps one share of a group that the same provider made. */
    DatagramListener listen(ListenerGroup group, int share);

    /**
     * Opens a socket with a port of its own, which the kernel picks at random. A backend without a route shows as a
     * broken socket.
     *
     * @throws IOException if this machine lacks a descriptor, a port or memory
     */
    DatagramSocket dial(Endpoint backend, @Nullable IpAddress source, Runnable onReadable) throws IOException;

    /** Wraps a socket that another process sent. If that fails, the descriptor is closed. */
    default DatagramSocket inherit(int descriptor, Runnable onReadable) throws IOException {
        throw new UnsupportedOperationException("this transport cannot take sockets over");
    }

    /** How many ports the kernel picks from, for each local address. */
    int ephemeralPorts();

    /** Call after each poll. It runs any callbacks that the poll has left, and sends the replies. */
    void finishPoll();

    /** Call once every socket is closed, and before the loop ends. */
    void close();
}
