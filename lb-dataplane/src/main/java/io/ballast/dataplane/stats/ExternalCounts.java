package io.ballast.dataplane.stats;

/**
 * What the kernel has forwarded, for a service or for one of its backends. Bytes include the packets' headers.
 *
 * @param placed flows that were given a backend
 * @param active those that conntrack holds open now
 * @param denied flows that {@code allow} or {@code deny} refused
 * @param unserved flows that found no serving backend
 */
public record ExternalCounts(
        long placed, long active, long bytesToBackend, long bytesToClient, long denied, long unserved) {
    public static final ExternalCounts ZERO = new ExternalCounts(0, 0, 0, 0, 0, 0);

    public ExternalCounts plus(ExternalCounts other) {
        return new ExternalCounts(
                placed + other.placed,
                active + other.active,
                bytesToBackend + other.bytesToBackend,
                bytesToClient + other.bytesToClient,
                denied + other.denied,
                unserved + other.unserved);
    }

    public ExternalCounts withActive(long nowActive) {
        return new ExternalCounts(placed, nowActive, bytesToBackend, bytesToClient, denied, unserved);
    }

    long bytes(StreamDirection direction) {
        return direction == StreamDirection.TO_BACKEND ? bytesToBackend : bytesToClient;
    }
}
