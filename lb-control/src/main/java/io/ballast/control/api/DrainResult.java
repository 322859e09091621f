package io.ballast.control.api;

import java.util.List;

/**
 * What the CLI prints after it has waited for a backend to empty: an {@link EditResult}, and how the wait ended.
 *
 * @param active connections that are still open
 */
public record DrainResult(boolean changed, String message, List<String> warnings, boolean empty, long active) {}
