package io.ballast.core.flow;

/**
 * Hashes a flow to 64 well-mixed bits, without allocating. Addresses are the two halves of an {@link IpAddress}.
 *
 * <p>The values never change, and have no secret key: every balancer must agree on them.
 */
public final class FlowHash {
    /** The IP protocol number of TCP. */
    public static final int TCP = 6;

    /** The IP protocol number of UDP. */
    public static final int UDP = 17;

    // The fractions of the square roots of 3, 5, 7, 11 and 13: dense bits, with nothing chosen about them.
    private static final long SOURCE_HIGH = 0xBB67AE8584CAA73BL;
    private static final long SOURCE_LOW = 0x3C6EF372FE94F82BL;
    private static final long DESTINATION_HIGH = 0xA54FF53A5F1D36F1L;
    private static final long DESTINATION_LOW = 0x510E527FADE682D1L;
    private static final long PORTS = 0x9B05688C2B3E6C1FL;

    private FlowHash() {}

    /** Hashes the protocol, both addresses and both ports. Only the low 16 bits of a port count. */
    public static long fiveTuple(
            int protocol,
            long sourceHigh,
            long sourceLow,
            int sourcePort,
            long destinationHigh,
            long destinationLow,
            int destinationPort) {
        long ports = (long) protocol << 32 | (sourcePort & 0xFFFFL) << 16 | (destinationPort & 0xFFFFL);
        long source = fold(sourceHigh ^ SOURCE_HIGH, sourceLow ^ SOURCE_LOW);
        long destination = fold(destinationHigh ^ DESTINATION_HIGH, destinationLow ^ DESTINATION_LOW);
        return avalanche(source + destination + ports * PORTS);
    }

    /** Hashes a client's address alone, so that all its flows land together. */
    public static long sourceIp(long high, long low) {
        return avalanche(fold(high ^ SOURCE_HIGH, low ^ SOURCE_LOW));
    }

    /** Folds a 128-bit product in half. */
    private static long fold(long a, long b) {
        return Math.multiplyHigh(a, b) ^ (a * b);
    }

    /** MurmurHash3's finaliser. */
    private static long avalanche(long bits) {
        bits = (bits ^ (bits >>> 33)) * 0xFF51AFD7ED558CCDL;
        bits = (bits ^ (bits >>> 33)) * 0xC4CEB9FE1A85EC53L;
        return bits ^ (bits >>> 33);
    }
}
