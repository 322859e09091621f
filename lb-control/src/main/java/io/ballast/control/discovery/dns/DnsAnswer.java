package io.ballast.control.discovery.dns;

import io.ballast.core.flow.IpAddress;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What one lookup found. IPv4 and IPv6 are separate questions, so either can fail alone. */
record DnsAnswer(Part ipv4, Part ipv6) {
    /**
     * The answer to one question.
     *
     * @param error why there is none, or null if a server gave one, be it empty
     */
    record Part(
            Set<IpAddress> addresses,
            long ttlSeconds,
            @Nullable String error) {
        static final Part EMPTY = new Part(Set.of(), Long.MAX_VALUE, null);

        static Part failed(String error) {
            return new Part(Set.of(), Long.MAX_VALUE, error);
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

    long ttlSeconds() {
        return Math.min(ipv4.ttlSeconds(), ipv6.ttlSeconds());
    }
}
