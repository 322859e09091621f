package io.ballast.control.http;

import java.time.Duration;

/**
 * Limits the resources that one server's clients can use.
 *
 * @param connections past this, the oldest client that is idle or stalled makes room
 * @param unsentBytes for the large replies that are being sent, and as much again for those that are queued
 * @param timeout for sending a whole request, for a reply's wait in the queue, and for reading each part of a reply
 */
public record HttpLimits(int connections, int headerBytes, int bodyBytes, long unsentBytes, Duration timeout) {
    public static final HttpLimits DEFAULT = new HttpLimits(64, 8 << 10, 16 << 10, 16 << 20, Duration.ofSeconds(10));

    /** The control socket is its owner's alone, and takes a service's whole list of backends in one body. */
    public static final HttpLimits CONTROL =
            new HttpLimits(DEFAULT.connections, DEFAULT.headerBytes, 1 << 20, DEFAULT.unsentBytes, DEFAULT.timeout);

    /** Every connection can hold a reply of this size at once, so such a reply needs no room made for it. */
    long smallReplyBytes() {
        return unsentBytes / connections;
    }
}
