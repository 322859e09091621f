package io.ballast.control.api;

import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * An edit that is in force on every worker.
 *
 * @param changed false if things already stood as the edit asked
 * @param message what was done, for a person
 * @param warnings what the operator should know besides, such as a failed first health check
 * @param fleet null for a balancer on its own
 */
public record EditResult(
        boolean changed,
        String message,
        List<String> warnings,
        @Nullable Rollout fleet) {
    public EditResult(boolean changed, String message, List<String> warnings) {
        this(changed, message, warnings, null);
    }

    public EditResult in(@Nullable Rollout rollout) {
        return new EditResult(changed, message, warnings, rollout);
    }

    public EditResult withWarning(String warning) {
        return new EditResult(
                changed,
                message,
                Stream.concat(warnings.stream(), Stream.of(warning)).toList(),
                fleet);
    }
}
