package io.ballast.dataplane.flow;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;

/** A mutable {@link Endpoint}. */
public final class Address {
    private long high;
    private long low;
    private int port;

    public void set(long high, long low, int port) {
        this.high = high;
        this.low = low;
        this.port = port;
    }

    public void set(Endpoint endpoint) {
        set(endpoint.address().high(), endpoint.address().low(), endpoint.port());
    }

    public void setIpv4(int address, int port) {
        set(0, 0xFFFF_0000_0000L | Integer.toUnsignedLong(address), port);
    }

    public long high() {
        return high;
    }

    public long low() {
        return low;
    }

    public int port() {
        return port;
    }

    public boolean isIpv4() {
        return IpAddress.isIpv4(high, low);
    }

    public Endpoint toEndpoint() {
        return new Endpoint(new IpAddress(high, low), port);
    }
}
