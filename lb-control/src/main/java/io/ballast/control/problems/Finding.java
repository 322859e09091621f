package io.ballast.control.problems;

import io.ballast.control.api.ActiveProblem.Severity;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * A sign of a problem, at one look.
 *
 * @param sinceEpochMs when it began, if that is known; otherwise {@link #UNKNOWN}
 * @param patience how long it may last as part of normal work, before it counts
 */
record Finding(Key key, Severity severity, String cause, String advice, long sinceEpochMs, Duration patience) {
    static final long UNKNOWN = Long.MAX_VALUE;

    /**
     * Findings with the same key are the same problem, whatever their words.
     *
     * @param detail tells a service's problems of one kind apart
     */
    record Key(ProblemKind kind, @Nullable String service, String detail) {}

    Finding(Key key, Severity severity, String cause, String advice) {
        this(key, severity, cause, advice, UNKNOWN, Duration.ZERO);
    }

    Finding since(long epochMs) {
        return new Finding(key, severity, cause, advice, epochMs, patience);
    }

    Finding after(Duration wait) {
        return new Finding(key, severity, cause, advice, sinceEpochMs, wait);
    }
}
