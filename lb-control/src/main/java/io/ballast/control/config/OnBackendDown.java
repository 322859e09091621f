package io.ballast.control.config;

/** What becomes of a backend's open connections when its checks take it out. */
public enum OnBackendDown {
    KEEP,
    CLOSE
}
