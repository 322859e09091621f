package io.ballast.control.api;

import java.util.List;

/**
 * The edits that were dropped, so that the file alone is in force.
 *
 * @param dryRun if true, they would have been dropped, and nothing was changed
 */
public record ClearResult(boolean dryRun, List<StoredEdit> cleared) {}
