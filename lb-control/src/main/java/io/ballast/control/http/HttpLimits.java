package io.ballast.control.http;

import java.time.Duration;

/**
 * What one server lets its clients cost.
 *
 * @param connections past this, the oldest client that is keeping us waiting makes room
 * @param unsentBytes past this, the oldest client that has not read its reply makes room
 * @param timeout for sending a whole request, and again for reading a whole reply
 */
public record HttpLimits(int connections, int headerBytes, int bodyBytes, long unsentBytes, Duration timeout) {
    public static final HttpLimits DEFAULT = new HttpLimits(64, 8 << 10, 16 << 10, 16 << 20, Duration.ofSeconds(10));
}
