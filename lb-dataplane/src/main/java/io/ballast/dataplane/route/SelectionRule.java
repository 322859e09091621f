package io.ballast.dataplane.route;

/** What decides among a pool's candidates. */
public enum SelectionRule {
    /** The flow's candidate order in the table. */
    HASH,
    /** Whose turn it is. */
    ROUND_ROBIN,
    /** The fewest connections for its weight, and among equals, whose turn it is. */
    LEAST_CONNECTIONS
}
