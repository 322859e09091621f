package io.ballast.dataplane.model;

import java.time.Duration;

/**
 * The time limits of a connection. Each is positive.
 *
 * @param connect for one dial of one backend
 * @param idle without progress in either direction
 * @param halfClosed without progress, once one direction has ended
 */
public record Timeouts(Duration connect, Duration idle, Duration halfClosed) {}
