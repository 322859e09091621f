package io.ballast.control.runtime;

import io.ballast.control.api.ClearResult;
import io.ballast.control.api.ReloadResult;
import io.ballast.control.api.StoredEdit;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/**
 * What the control API may ask about the file and the edits that lie on it. No call blocks. A refusal is an {@link
 * io.ballast.control.api.ApiException}, thrown or in the future.
 */
interface Steward {
    CompletableFuture<ReloadResult> reload();

    CompletableFuture<List<StoredEdit>> edits();

    CompletableFuture<ClearResult> clearEdits(boolean dryRun);
}
