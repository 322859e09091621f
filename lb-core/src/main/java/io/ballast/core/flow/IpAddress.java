package io.ballast.core.flow;

import java.net.InetAddress;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * An IP address as 128 bits. IPv4 is held IPv4-mapped ({@code ::ffff:a.b.c.d}), so both spellings are one value.
 *
 * @param high the first eight bytes, big-endian
 * @param low the last eight bytes, big-endian
 */
public record IpAddress(long high, long low) {
    private static final long IPV4_MARK = 0xFFFFL;

    /** Converts an address, dropping any IPv6 zone. */
    public static IpAddress of(InetAddress address) {
        ByteBuffer bytes = ByteBuffer.wrap(address.getAddress());
        return bytes.remaining() == Integer.BYTES
                ? ipv4(bytes.getInt())
                : new IpAddress(bytes.getLong(), bytes.getLong());
    }

    /**
     * Reads a dotted IPv4 address, or an IPv6 address without brackets or zone. It never asks DNS.
     *
     * @return null for anything else, which includes the ambiguous {@code 127.1} and {@code 010.0.0.1}
     */
    public static @Nullable IpAddress parse(String text) {
        return text.indexOf(':') < 0 ? AddressText.parseIpv4(text) : AddressText.parseIpv6(text);
    }

    static IpAddress ipv4(int bits) {
        return new IpAddress(0, IPV4_MARK << 32 | Integer.toUnsignedLong(bits));
    }

    /** Tells whether two halves make an IPv4 address, which is then {@code (int) low}. */
    public static boolean isIpv4(long high, long low) {
        return high == 0 && low >>> 32 == IPV4_MARK;
    }

    public boolean isIpv4() {
        return isIpv4(high, low);
    }

    /** Returns an {@code Inet4Address} for IPv4, and an {@code Inet6Address} otherwise. */
    public InetAddress toInetAddress() {
        try {
            return InetAddress.getByAddress(
                    ByteBuffer.allocate(16).putLong(high).putLong(low).array());
        } catch (UnknownHostException e) {
            throw new AssertionError("16 bytes are always an address", e);
        }
    }

    /** Returns the one canonical spelling: dotted for IPv4, RFC 5952 for IPv6. */
    @Override
    public String toString() {
        return isIpv4() ? AddressText.formatIpv4((int) low) : AddressText.formatIpv6(high, low);
    }
}
