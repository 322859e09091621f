package io.ballast.bench.race;

import io.ballast.bench.race.TlsProxy.Service;
import java.util.Locale;

/** The traffic of the TLS benchmark. */
enum TlsWorkload {
    SNI(
            "sni",
            32,
            Service.NAMES,
            Workload.CONNECTIONS,
            "32 clients send a hello of 1,800 bytes for one of two names, which is passed through and echoed"),
    ECDSA(
            "handshake",
            32,
            Service.ECDSA,
            Workload.CONNECTIONS,
            "32 clients make a full handshake with a P-256 certificate, echo 64 bytes and close"),
    RSA("handshake", 32, Service.RSA, Workload.CONNECTIONS, "the same with an RSA 2048 certificate"),
    DOWNLOAD("download", 4, Service.ECDSA, Workload.BULK, "4 plain backends stream to TLS clients"),
    UPLOAD("upload", 4, Service.ECDSA, Workload.BULK, "4 TLS clients stream to plain backends"),
    FLOOD(
            "flood",
            256,
            Service.RSA,
            Workload.LATENCY,
            "256 clients each ask for an RSA handshake, leave once it is signed, and come again");

    final String mode;
    final int connections;
    final Service service;

    /** The workload of the race that has the same operation. */
    final Workload counterpart;

    final String summary;

    TlsWorkload(String mode, int connections, Service service, Workload counterpart, String summary) {
        this.mode = mode;
        this.connections = connections;
        this.service = service;
        this.counterpart = counterpart;
        this.summary = summary;
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
