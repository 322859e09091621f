package io.ballast.control.api;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What the CLI prints after it has waited for a backend to empty: an {@link EditResult}, and how the wait ended.
 *
 * @param active connections that are still open, on this node
 */
public record DrainResult(
        boolean changed,
        String message,
        List<String> warnings,
        boolean empty,
        long active,
        @Nullable Rollout fleet) {}
