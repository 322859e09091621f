package io.ballast.dataplane.route;

/** What decides among a pool's candidates. */
public enum SelectionRule {
    /** The flow's candidate order in the table. */
    HASH,
    /** Weighted round-robin order. */
    ROUND_ROBIN,
    /** The fewest connections for its weight, and among equals, round-robin order. */
    LEAST_CONNECTIONS
}
