package io.ballast.control.api;

import java.util.List;
import java.util.stream.Stream;

/**
 * An edit that is in force on every worker.
 *
 * @param changed false if things already stood as the edit asked
 * @param message what was done, for a person
 * @param warnings what the operator should know besides, such as a failed first health check
 */
public record EditResult(boolean changed, String message, List<String> warnings) {
    public EditResult withWarning(String warning) {
        return new EditResult(
                changed,
                message,
                Stream.concat(warnings.stream(), Stream.of(warning)).toList());
    }
}
