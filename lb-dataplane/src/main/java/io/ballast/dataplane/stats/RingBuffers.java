package io.ballast.dataplane.stats;

import org.agrona.concurrent.MessageHandler;
import org.agrona.concurrent.ringbuffer.OneToOneRingBuffer;

/** Reading of the workers' rings. */
final class RingBuffers {
    private RingBuffers() {}

    /** Reads all that the ring held at the call. One read stops where the ring wraps, so that takes two. */
    static int drain(OneToOneRingBuffer ring, MessageHandler handler) {
        return ring.read(handler) + ring.read(handler);
    }
}
