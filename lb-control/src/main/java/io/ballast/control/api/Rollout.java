package io.ballast.control.api;

import java.util.List;

/**
 * How far a change had got through the fleet when it was answered.
 *
 * @param applied the nodes where it is in force
 * @param pending the registered nodes that had yet to say so, or have another file
 */
public record Rollout(long revision, List<String> applied, List<String> pending) {}
