package io.ballast.control.runtime;

import io.ballast.control.api.ClearResult;
import io.ballast.control.api.ReloadResult;
import io.ballast.control.api.StoredEdit;
import io.ballast.control.conductor.Conductor;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** The steward of a balancer that is configured on this machine. */
record FileSteward(Reloader reloader, Conductor conductor) implements Steward {
    @Override
    public CompletableFuture<ReloadResult> reload() {
        return reloader.reload();
    }

    @Override
    public CompletableFuture<List<StoredEdit>> edits() {
        return CompletableFuture.completedFuture(conductor.view().edits());
    }

    @Override
    public CompletableFuture<ClearResult> clearEdits(boolean dryRun) {
        return (dryRun ? edits() : conductor.clearEdits()).thenApply(cleared -> new ClearResult(dryRun, cleared));
    }
}
