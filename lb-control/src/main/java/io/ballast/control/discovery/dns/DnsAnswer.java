package io.ballast.control.discovery.dns;

import io.ballast.core.flow.IpAddress;
import java.util.HashSet;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What one lookup found. IPv4 and IPv6 are separate questions, so either can fail alone. */
record DnsAnswer(Part ipv4, Part ipv6) {
    /**
     * The answer to one question.
     *
     * @param error why there is none, or only some of the addresses; null if a server gave a whole one, be it empty
     * @param declined whether the error is a server's reply that it has no answer for this name
     */
    record Part(
            Set<IpAddress> addresses,
            long ttlSeconds,
            @Nullable String error,
            boolean declined) {
        static final Part EMPTY = found(Set.of(), Long.MAX_VALUE);

        static Part found(Set<IpAddress> addresses, long ttlSeconds) {
            return new Part(addresses, ttlSeconds, null, false);
        }

        static Part failed(String error) {
            return new Part(Set.of(), Long.MAX_VALUE, error, false);
        }

        static Part declined(String error) {
            return new Part(Set.of(), Long.MAX_VALUE, error, true);
        }
    }

    Set<IpAddress> addresses() {
        return replacing(Set.of());
    }

    /** The addresses found, and those known before of a family whose question failed. */
    Set<IpAddress> replacing(Set<IpAddress> known) {
        Set<IpAddress> all = new HashSet<>(ipv4.addresses());
        all.addAll(ipv6.addresses());
        for (IpAddress address : known) {
            if ((address.isIpv4() ? ipv4 : ipv6).error() != null) {
                all.add(address);
            }
        }
        return Set.copyOf(all);
    }

    @Nullable
    String error() {
        return ipv4.error() != null ? ipv4.error() : ipv6.error();
    }

    /** Whether the name is known to have no address. */
    boolean isEmpty() {
        return error() == null && addresses().isEmpty();
    }

    /** Whether the servers are at work, but would not say if the name has an address. */
    boolean isDeclined() {
        return error() != null
                && addresses().isEmpty()
                && Stream.of(ipv4, ipv6).allMatch(part -> part.error() == null || part.declined());
    }

    long ttlSeconds() {
        return Math.min(ipv4.ttlSeconds(), ipv6.ttlSeconds());
    }
}
