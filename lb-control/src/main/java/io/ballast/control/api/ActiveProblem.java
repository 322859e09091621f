package io.ballast.control.api;

import org.jspecify.annotations.Nullable;

/**
 * Something that is wrong now.
 *
 * @param kind such as {@code no_backend}; later releases may have more
 * @param service null for a problem of the whole balancer
 * @param cause for a person, as is {@code advice}, which says what to do
 */
public record ActiveProblem(
        Severity severity, String kind, @Nullable String service, long sinceEpochMs, String cause, String advice) {
    /** The worse comes first. */
    public enum Severity {
        /** Clients are being turned away, or soon will be. */
        CRITICAL,
        WARNING
    }
}
