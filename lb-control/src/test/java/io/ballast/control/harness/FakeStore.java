package io.ballast.control.harness;

import io.ballast.control.store.EditRecord;
import io.ballast.control.store.EditStore;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** A store whose saves end when and as the test says. Until told otherwise, they succeed at once. */
public final class FakeStore implements EditStore {
    public int saves;

    private List<EditRecord> stored = List.of();
    private CompletableFuture<Void> disk = CompletableFuture.completedFuture(null);

    /** Saves begun from now on end as the returned future does. */
    public CompletableFuture<Void> hold() {
        disk = new CompletableFuture<>();
        return disk;
    }

    @Override
    public List<EditRecord> load() {
        return stored;
    }

    @Override
    public CompletableFuture<?> save(List<EditRecord> edits) {
        saves++;
        return disk.thenRun(() -> stored = edits);
    }
}
