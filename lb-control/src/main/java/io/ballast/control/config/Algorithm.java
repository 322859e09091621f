package io.ballast.control.config;

/** The way in which a flow's backend is picked. */
public enum Algorithm {
    MAGLEV("maglev"),
    MULTI_PROBE("multi-probe"),
    BOUNDED_LOAD("bounded-load"),
    RING("ring"),
    NGINX_RING("nginx-ring"),
    RENDEZVOUS("rendezvous"),
    JUMP("jump"),
    ROUND_ROBIN("round-robin"),
    LEAST_CONNECTIONS("least-connections");

    private final String text;

    Algorithm(String text) {
        this.text = text;
    }

    /** Whether a flow's addresses decide its backend. */
    public boolean hashes() {
        return this != ROUND_ROBIN && this != LEAST_CONNECTIONS;
    }

    /** Whether it fills a table of {@code table-size} slots. */
    public boolean hasSlots() {
        return this == MAGLEV || this == BOUNDED_LOAD;
    }

    /** The name as users write it. */
    @Override
    public String toString() {
        return text;
    }
}
