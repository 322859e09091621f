package io.ballast.control.api;

import java.util.List;
import java.util.Map;

/**
 * One registered node of a fleet.
 *
 * @param revision of the fleet's edits that are in force there
 */
public record FleetNode(String node, String version, long revision, Map<String, ServiceTable> services) {
    /**
     * One service of a node.
     *
     * @param fingerprint equal on two nodes that place every flow alike
     * @param notUp the first of the backends that are down or unchecked there
     * @param disagrees why the fingerprint is not that of most nodes; empty if it is
     */
    public record ServiceTable(String fingerprint, List<String> notUp, List<Reason> disagrees) {}

    /** Where two nodes' tables can come apart. */
    public enum Reason {
        FILE,
        REVISION,
        /** The same file and edits, but a name stands for other addresses. */
        DNS,
        HEALTH
    }
}
