package io.ballast.dataplane.policy;

/**
 * How long a connection may wait.
 *
 * @param connectNs for each dial
 * @param idleNs without progress in either direction
 * @param halfClosedNs without progress, once one direction has ended
 */
public record Deadlines(long connectNs, long idleNs, long halfClosedNs) {}
