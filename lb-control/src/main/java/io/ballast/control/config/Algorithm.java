package io.ballast.control.config;

/** The way in which a flow's hash picks a backend. */
public enum Algorithm {
    MAGLEV("maglev"),
    MULTI_PROBE("multi-probe"),
    BOUNDED_LOAD("bounded-load");

    private final String text;

    Algorithm(String text) {
        this.text = text;
    }

    /** The name as users write it. */
    @Override
    public String toString() {
        return text;
    }
}
