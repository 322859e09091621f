package io.ballast.control.config;

/** What becomes of a backend's open connections when it goes down, or is removed. */
public enum OpenConnections {
    KEEP,
    CLOSE
}
