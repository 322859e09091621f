package io.ballast.dataplane.stats;

/** Which way bytes travel. */
public enum Heading {
    TO_BACKEND,
    TO_CLIENT
}
