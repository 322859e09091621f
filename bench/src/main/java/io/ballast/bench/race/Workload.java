package io.ballast.bench.race;

import io.ballast.bench.rig.TcpLoad;
import java.util.Locale;

/** The traffic that each proxy is measured under. */
enum Workload {
    MESSAGES("round trip", "64 connections echo 64 bytes"),
    PING("round trip", "one connection echoes 64 bytes"),
    CONNECTIONS("connection", "32 clients connect, echo 64 bytes and close"),
    REQUESTS_10("round trip", "32 clients connect, echo 64 bytes 10 times and close"),
    REQUESTS_100("round trip", "32 clients connect, echo 64 bytes 100 times and close"),
    REQUESTS_1000("round trip", "32 clients connect, echo 64 bytes 1,000 times and close"),
    BULK("MiB", "4 connections stream one way"),
    LATENCY("round trip", "messages at a fixed rate, timed from when each was due"),
    WRK("request", "wrk on 64 connections to nginx"),
    IPERF3("MiB", "iperf3 with 4 streams"),
    REDIS("request", "redis-benchmark GET on 64 connections"),
    PGBENCH("query", "pgbench SELECT 1 on 16 connections"),
    UDP_FLOWS("round trip", "64 UDP flows echo 64 bytes"),
    UDP_QUERIES("query", "64 UDP clients echo 64 bytes, each time in a new flow"),
    UDP_BURSTS("round trip", "8 UDP flows echo bursts of 8 datagrams of 1,200 bytes");

    static final int DEFAULT_RATE = 10_000;

    final String operation;
    final String summary;

    Workload(String operation, String summary) {
        this.operation = operation;
        this.summary = summary;
    }

    boolean hasRealClient() {
        return this == WRK || this == IPERF3 || this == REDIS || this == PGBENCH;
    }

    /** Only for a TCP workload without a real client. */
    TcpLoad.Profile profile() {
        return switch (this) {
            case MESSAGES -> TcpLoad.Profile.MESSAGES;
            case PING -> TcpLoad.Profile.PING;
            case CONNECTIONS -> TcpLoad.Profile.CONNECTIONS;
            case REQUESTS_10 -> TcpLoad.Profile.connectionsOf(10);
            case REQUESTS_100 -> TcpLoad.Profile.connectionsOf(100);
            case REQUESTS_1000 -> TcpLoad.Profile.connectionsOf(1000);
            case BULK -> TcpLoad.Profile.BULK;
            case LATENCY -> TcpLoad.Profile.paced(DEFAULT_RATE);
            case WRK, IPERF3, REDIS, PGBENCH -> throw new IllegalStateException(this + " has a real client");
            case UDP_FLOWS, UDP_QUERIES, UDP_BURSTS -> throw new IllegalStateException(this + " is not TCP");
        };
    }

    String describe() {
        return this + ": " + summary + "; an op is one " + operation;
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
