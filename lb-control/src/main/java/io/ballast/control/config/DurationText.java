package io.ballast.control.config;

import java.time.Duration;

/** Reads a duration on the command line as one in a file is read. */
public final class DurationText {
    private DurationText() {}

    /**
     * Reads {@code 500ms}, {@code 1m30s} and the like.
     *
     * @throws IllegalArgumentException with the cause and the fix
     */
    public static Duration parse(String text) {
        return Durations.parse(text.strip())
                .orElseThrow(() -> new IllegalArgumentException(
                        "'" + text + "' is not a duration of up to 24d; write one such as 500ms, 30s or 1m30s"));
    }
}
