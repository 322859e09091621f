package io.ballast.dataplane.proxy.transport;

import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.stats.EndDetail;
import org.jspecify.annotations.Nullable;

/** A flow's UDP socket, connected to its backend. An ICMP error breaks it, unless that is only about a size. */
public interface DatagramSocket extends LocalAddress {
    int BROKEN = -1;

    /**
     * Sends requests of the worker's batch, from {@code first} up to {@code end}. Returns the first that it has not
     * dealt with, which is before {@code end} only if the socket is broken.
     */
    int forward(int first, int end);

    /**
     * Moves up to {@code most} replies to the batch for a client. Returns their number, or {@link #BROKEN}.
     *
     * @param listener null to discard them
     * @param scope as {@link DatagramListener#addresses} gave it
     */
    int relayReplies(@Nullable DatagramListener listener, Flow client, int scope, int most);

    /** The bytes of the last {@link #relayReplies}. */
    int replyBytes();

    /**
     * Sends the request that the ICMP error of the worker's last broken socket quoted, if that is known to be whole.
     * Its backend never took it, so this repeats nothing.
     */
    void forwardBounced();

    /** Why the socket is broken, or {@link EndDetail#NONE}. */
    EndDetail failure();

    /** No callback runs while it is suspended, and replies wait in the kernel. */
    default void suspend(boolean suspended) {
        throw new UnsupportedOperationException("this transport cannot hand sockets over");
    }

    /** For another process, which may send and receive once this one has called {@link #release}. */
    default int descriptor() {
        throw new UnsupportedOperationException("this transport cannot hand sockets over");
    }

    /** Closes this process's descriptor, and leaves the socket as it is. */
    void release();

    /** Frees its port. No datagram that was meant for this flow reaches another. */
    void close();
}
