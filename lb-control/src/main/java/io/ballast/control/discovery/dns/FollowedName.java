package io.ballast.control.discovery.dns;

import io.ballast.core.flow.IpAddress;
import java.time.Duration;
import java.util.Set;

/** Derives one name's addresses from its successive answers, and decides when to ask next. The event loop owns it. */
final class FollowedName {
    static final long SHORTEST_WAIT_SECONDS = 1;
    private static final long LONGEST_WAIT_SECONDS = 60;
    private static final long LONGEST_RETRY_SECONDS = 8;

    private final long holdNs;
    private Set<IpAddress> addresses;
    private boolean empty;
    private long emptySinceNs;
    private long retrySeconds = SHORTEST_WAIT_SECONDS;

    FollowedName(Set<IpAddress> known, Duration hold) {
        this.addresses = Set.copyOf(known);
        this.holdNs = hold.toNanos();
    }

    Set<IpAddress> addresses() {
        return addresses;
    }

    /** Returns the seconds until the next lookup. */
    long accept(DnsAnswer answer, long nowNs) {
        if (answer.isEmpty() && !empty) {
            emptySinceNs = nowNs;
        }
        empty = answer.isEmpty();
        if (!answer.addresses().isEmpty()) {
            addresses = answer.replacing(addresses);
            retrySeconds = SHORTEST_WAIT_SECONDS;
            return Math.max(SHORTEST_WAIT_SECONDS, Math.min(answer.ttlSeconds(), LONGEST_WAIT_SECONDS));
        }
        if (empty && nowNs - emptySinceNs >= holdNs) {
            addresses = Set.of();
        }
        long waitSeconds = retrySeconds;
        retrySeconds = Math.min(2 * retrySeconds, LONGEST_RETRY_SECONDS);
        return waitSeconds;
    }
}
