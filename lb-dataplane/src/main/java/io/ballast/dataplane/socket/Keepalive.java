package io.ballast.dataplane.socket;

/** TCP keepalive as every transport sets it: a peer that vanished is found after two silent minutes. */
public final class Keepalive {
    public static final int IDLE_SECONDS = 60;
    public static final int INTERVAL_SECONDS = 10;
    public static final int PROBES = 6;

    private Keepalive() {}
}
