package io.ballast.dataplane.stats;

/** Which way bytes travel. */
public enum StreamDirection {
    TO_BACKEND,
    TO_CLIENT
}
