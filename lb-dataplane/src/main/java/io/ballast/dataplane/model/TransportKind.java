package io.ballast.dataplane.model;

import java.util.Locale;

/** The ways to do socket I/O, fastest first. */
public enum TransportKind {
    IO_URING,
    EPOLL,
    NIO;

    /** The name that users see. */
    public String label() {
        return name().toLowerCase(Locale.ROOT);
    }
}
