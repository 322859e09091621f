package io.ballast.control.runtime;

import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.ClearResult;
import io.ballast.control.api.FleetNode;
import io.ballast.control.api.ReloadResult;
import io.ballast.control.api.Rollout;
import io.ballast.control.api.StoredEdit;
import io.ballast.control.conductor.Conductor;
import io.ballast.control.fleet.Fleet;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/**
 * What the control API may ask about the file, the edits that lie on it, and the fleet that shares those. No call blocks. A
 * refusal is an {@link ApiException}, thrown or in the future.
 */
record Steward(Reloader reloader, Conductor conductor, Optional<Fleet> fleet) {
    CompletableFuture<ReloadResult> reload() {
        return reloader.reload();
    }

    List<StoredEdit> edits() {
        return conductor.view().edits();
    }

    CompletableFuture<ClearResult> clearEdits(boolean dryRun) {
        if (dryRun) {
            return CompletableFuture.completedFuture(new ClearResult(true, edits(), null));
        }
        return conductor
                .clearEdits()
                .thenCompose(cleared ->
                        rollout().thenApply(rollout -> new ClearResult(false, cleared, rollout.orElse(null))));
    }

    /** Waits a little for the other nodes to take in the edits so far. Empty without a fleet. */
    CompletableFuture<Optional<Rollout>> rollout() {
        return fleet.map(joined -> joined.rollout().thenApply(Optional::of))
                .orElse(CompletableFuture.completedFuture(Optional.empty()));
    }

    CompletableFuture<List<FleetNode>> nodes() {
        return fleet.orElseThrow(() -> new ApiException(
                        Code.INVALID,
                        "this balancer is in no fleet; add 'fleet' to its file, and restart it or take it over"))
                .nodes();
    }
}
