package io.ballast.control.runtime;

import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.ClearResult;
import io.ballast.control.api.ReloadResult;
import io.ballast.control.api.StoredEdit;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Refuses everything, for a balancer that neither reloads nor stores edits. */
final class NoSteward implements Steward {
    @Override
    public CompletableFuture<ReloadResult> reload() {
        throw new ApiException(Code.FAILED, "this balancer cannot reload; restart it");
    }

    @Override
    public CompletableFuture<List<StoredEdit>> edits() {
        throw new ApiException(Code.FAILED, "this balancer stores no edits");
    }

    @Override
    public CompletableFuture<ClearResult> clearEdits(boolean dryRun) {
        throw new ApiException(Code.FAILED, "this balancer stores no edits");
    }
}
