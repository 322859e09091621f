package io.ballast.bench.race;

import java.util.Locale;

/** The traffic that each proxy is measured under. */
enum Workload {
    MESSAGES("round trip", "64 connections echo 64 bytes"),
    PING("round trip", "one connection echoes 64 bytes"),
    CONNECTIONS("connection", "32 clients connect, echo 64 bytes and close"),
    BULK("MiB", "4 connections stream one way"),
    LATENCY("round trip", "messages at a fixed rate, timed from when each was due"),
    WRK("request", "wrk on 64 connections to nginx"),
    IPERF3("MiB", "iperf3 with 4 streams"),
    REDIS("request", "redis-benchmark GET on 64 connections");

    final String operation;
    final String summary;

    Workload(String operation, String summary) {
        this.operation = operation;
        this.summary = summary;
    }

    boolean hasRealClient() {
        return this == WRK || this == IPERF3 || this == REDIS;
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
