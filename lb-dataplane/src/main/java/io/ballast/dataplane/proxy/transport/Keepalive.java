package io.ballast.dataplane.proxy.transport;

import java.util.concurrent.TimeUnit;

/** TCP keepalive as every transport sets it: a peer that vanished is found after two silent minutes. */
public final class Keepalive {
    public static final int IDLE_SECONDS = 60;
    public static final int INTERVAL_SECONDS = 10;
    public static final int PROBES = 6;

    /** The silence after which keepalive gives up. The relay applies it while bytes in flight hold keepalive off. */
    public static final long TIMEOUT_NS = TimeUnit.SECONDS.toNanos(IDLE_SECONDS + PROBES * INTERVAL_SECONDS);

    private Keepalive() {}
}
