package io.ballast.dataplane.stats;

/** How a backend failed a connection before it had sent a byte. */
public enum BackendError {
    /** The dial was refused, or timed out. */
    CONNECT,
    RESET,
    /** It sent a FIN although the client had sent bytes. */
    CLOSED,
    /** It left a client's bytes unanswered until a timeout. */
    TIMEOUT
}
