package io.ballast.dataplane.route;

import com.dynatrace.hash4j.hashing.Hasher64;
import com.dynatrace.hash4j.hashing.Hashing;
import java.security.SecureRandom;
import java.util.concurrent.atomic.AtomicLongArray;
import org.agrona.BitUtil;

/**
 * Counts open connections per client address for all workers, with no lock and no allocation.
 *
 * <pre>
 * entry: | fingerprint (40 bits) | count (24 bits) |      free when the count is 0
 * </pre>
 *
 * <p>A client's entries lie in a window that starts at its hash. Racing workers may give it more than one, so its
 * count is their sum. Each worker adds first and sums afterwards: a race can refuse a connection at the very limit, but
 * never admits one too many. The table is at most a quarter full and its hash is secret, so a window does not fill.
 */
public final class ClientCounts {
    /** The client is at its limit. */
    public static final int REFUSED = -1;

    private static final int WINDOW = 48;
    private static final long COUNT_MASK = (1 << 24) - 1;
    private static final int MAX_ENTRIES = 1 << 24;

    private final Hasher64 hasher = Hashing.komihash5_0(new SecureRandom().nextLong());
    private final AtomicLongArray entries;
    private final int startMask;

    ClientCounts(int maxOpen) {
        int starts = BitUtil.findNextPositivePowerOfTwo((int) Math.min(4L * maxOpen, MAX_ENTRIES));
        startMask = starts - 1;
        entries = new AtomicLongArray(starts + WINDOW);
    }

    /** Counts one more connection, and returns the ticket to {@link #release} it with, or {@link #REFUSED}. */
    public int acquire(long high, long low, int limit) {
        long hash = hasher.hashLongLongToLong(high, low);
        int start = (int) hash & startMask;
        long fingerprint = hash & ~COUNT_MASK;
        if (count(start, fingerprint) >= limit) {
            return REFUSED;
        }
        int ticket = increment(start, fingerprint);
        if (ticket != REFUSED && count(start, fingerprint) > limit) {
            release(ticket);
            return REFUSED;
        }
        return ticket;
    }

    public void release(int ticket) {
        entries.decrementAndGet(ticket);
    }

    private int increment(int start, long fingerprint) {
        for (int index = start; index < start + WINDOW; index++) {
            for (long entry = entries.get(index); isFreeOrOf(entry, fingerprint); entry = entries.get(index)) {
                if (entries.compareAndSet(index, entry, fingerprint + (entry & COUNT_MASK) + 1)) {
                    return index;
                }
            }
        }
        return REFUSED;
    }

    private static boolean isFreeOrOf(long entry, long fingerprint) {
        return (entry & COUNT_MASK) == 0 || (entry & ~COUNT_MASK) == fingerprint;
    }

    private long count(int start, long fingerprint) {
        long count = 0;
        for (int index = start; index < start + WINDOW; index++) {
            long entry = entries.get(index);
            count += (entry & ~COUNT_MASK) == fingerprint ? entry & COUNT_MASK : 0;
        }
        return count;
    }
}
