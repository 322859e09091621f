package io.ballast.control.api;

/**
 * A process that has been taken over, and still holds TLS connections.
 *
 * @param untilEpochMs when it resets those that are left
 */
public record OldProcess(long pid, long connections, long untilEpochMs) {}
