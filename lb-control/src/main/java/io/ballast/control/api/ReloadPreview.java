package io.ballast.control.api;

import java.util.List;

/**
 * What a reload would do. Nothing was changed. The other fields mean what they do in {@link ReloadResult}.
 *
 * @param dryRun always true
 * @param droppedEdits a sentence for each edit over which the file would win
 * @param services those that stay and would differ
 */
public record ReloadPreview(
        boolean dryRun,
        List<String> changes,
        List<String> droppedEdits,
        List<String> needsRestart,
        List<String> warnings,
        List<ServicePreview> services) {}
