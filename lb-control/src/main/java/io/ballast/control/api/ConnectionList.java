package io.ballast.control.api;

import java.util.List;

/**
 * Open connections, the oldest first.
 *
 * @param total how many match, which is more than are listed if the limit cut the list
 */
public record ConnectionList(long total, List<ConnectionEntry> connections) {
    public static final int DEFAULT_LIMIT = 1000;
    public static final int MAX_LIMIT = 10_000;
}
