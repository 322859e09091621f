package io.ballast.dataplane.stats;

import java.util.Locale;

/** Why a connection ended. Each has exactly one reason, which the metrics and the access log share. */
public enum EndReason {
    COMPLETED,
    CLIENT_RESET,
    BACKEND_RESET,
    IDLE_TIMEOUT,
    HALF_CLOSED_TIMEOUT,
    RESPONSE_TIMEOUT,
    NO_BACKEND,
    QUEUE_TIMEOUT,
    CONNECT_FAILED,
    DENIED,
    CLIENT_LIMIT,
    CLIENT_RATE,
    HEADER_MISSING,
    HEADER_MALFORMED,
    HEADER_OVERSIZED,
    HEADER_TIMEOUT,
    LOCAL_ERROR,
    LOOP,
    NO_ROUTE,
    HELLO_TIMEOUT,
    SERVICE_LIMIT,
    TLS_FAILED,
    EVICTED,
    HANDED_OVER,
    SHUTDOWN;

    private final String label = name().toLowerCase(Locale.ROOT);

    /** The name that users see. */
    public String label() {
        return label;
    }
}
