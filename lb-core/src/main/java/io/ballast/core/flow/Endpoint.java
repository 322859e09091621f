package io.ballast.core.flow;

import java.net.InetSocketAddress;

/**
 * An address and a port. Its {@link #toString text} is a backend's name in tables, and so decides placement.
 *
 * @param address never a host name
 * @param port 0 to 65535
 */
public record Endpoint(IpAddress address, int port) {
    private static final int MAX_PORT = 65_535;

    public Endpoint {
        if (port < 0 || port > MAX_PORT) {
            throw new IllegalArgumentException("port " + port + " is out of range; use 0 to " + MAX_PORT);
        }
    }

    /** Converts a socket address, which must be resolved. */
    public static Endpoint of(InetSocketAddress socketAddress) {
        if (socketAddress.isUnresolved()) {
            throw new IllegalArgumentException("'" + socketAddress.getHostString() + "' is not resolved to an address");
        }
        return new Endpoint(IpAddress.of(socketAddress.getAddress()), socketAddress.getPort());
    }

    /**
     * Reads {@code 192.0.2.1:80} or {@code [2001:db8::1]:80}. It never asks DNS.
     *
     * @throws IllegalArgumentException with a message fit for whoever wrote the text
     */
    public static Endpoint parse(String text) {
        int colon = text.lastIndexOf(':');
        if (colon < 0 || colon == text.length() - 1 || text.endsWith("]")) {
            throw refusal(text, "has no port; write it like 192.0.2.1:80 or [2001:db8::1]:80");
        }
        String host = text.substring(0, colon);
        boolean bracketed = host.startsWith("[") && host.endsWith("]");
        IpAddress address =
                bracketed ? AddressText.parseIpv6(host.substring(1, host.length() - 1)) : AddressText.parseIpv4(host);
        if (address == null) {
            boolean bareIpv6 = AddressText.parseIpv6(host) != null || AddressText.parseIpv6(text) != null;
            throw refusal(
                    text,
                    bareIpv6
                            ? "needs brackets round its IPv6 address; write it like [2001:db8::1]:80"
                            : "does not start with an IP address; write it like 192.0.2.1:80 or [2001:db8::1]:80");
        }
        int port = AddressText.parseDecimal(text.substring(colon + 1), MAX_PORT);
        if (port == AddressText.INVALID) {
            throw refusal(text, "has a bad port; use a number up to " + MAX_PORT + " with no leading zero");
        }
        return new Endpoint(address, port);
    }

    public InetSocketAddress toSocketAddress() {
        return new InetSocketAddress(address.toInetAddress(), port);
    }

    /** Returns the one canonical spelling, which {@link #parse} reads back. */
    @Override
    public String toString() {
        return address.isIpv4() ? address + ":" + port : "[" + address + "]:" + port;
    }

    private static IllegalArgumentException refusal(String text, String fault) {
        return new IllegalArgumentException("'" + text + "' " + fault);
    }
}
