package io.ballast.control.api;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** What {@code backend enable --wait} prints as JSON. The other fields mean what they do in {@link EditResult}. */
public record EnableResult(
        boolean changed,
        String message,
        List<String> warnings,
        boolean serving,
        @Nullable Rollout fleet) {}
