package io.ballast.dataplane.nftables;

import java.util.concurrent.TimeUnit;
import org.agrona.collections.Long2LongHashMap;

/**
 * Times the TCP handshakes that scan after scan finds unanswered. Conntrack does not give their age, and keeps each for
 * two minutes even if its client has long given up. The scanning thread owns it.
 */
final class UnansweredHandshakes {
    /** Far more than a round trip, so no answer is on its way to a handshake that is forgotten. */
    static final long PATIENCE_NS = TimeUnit.SECONDS.toNanos(3);

    private static final long UNSEEN = Long.MIN_VALUE;

    // When each was first seen, by conntrack's id.
    private Long2LongHashMap lastScan = new Long2LongHashMap(UNSEEN);
    private Long2LongHashMap thisScan = new Long2LongHashMap(UNSEEN);
    private long nowNs;

    /** Forgets those that the last scan did not find. */
    void beginScan(long startNs) {
        nowNs = startNs;
        lastScan = thisScan;
        thisScan = new Long2LongHashMap(UNSEEN);
    }

    /** Notes an unanswered handshake, and returns whether it has been so for too long. */
    boolean isOverdue(long id) {
        long firstSeenNs = lastScan.getOrDefault(id, nowNs);
        thisScan.put(id, firstSeenNs);
        return nowNs - firstSeenNs >= PATIENCE_NS;
    }
}
