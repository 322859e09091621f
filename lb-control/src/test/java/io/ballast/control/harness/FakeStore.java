package io.ballast.control.harness;

import io.ballast.control.store.EditRecord;
import io.ballast.control.store.EditStore;
import io.ballast.control.store.Edition;
import io.ballast.control.store.OutdatedException;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;

/** A store whose saves end when and as the test says. Until told otherwise, they succeed at once. */
public final class FakeStore implements EditStore {
    public int saves;

    private List<EditRecord> stored = List.of();
    private Edition latest;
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
    public CompletableFuture<?> save(List<EditRecord> edits, Edition basis) {
        saves++;
        return disk.thenRun(() -> {
            if (!Objects.equals(basis, latest)) {
                throw new CompletionException(new OutdatedException());
            }
            stored = edits;
            if (basis != null) {
                share(edits.toArray(EditRecord[]::new));
            }
        });
    }

    /** Makes this a fleet's store, to which another node has just written these edits. */
    public void share(EditRecord... edits) {
        stored = List.of(edits);
        latest = new Edition(latest == null ? 1 : latest.revision() + 1, List.of(), stored);
    }

    @Override
    public Edition latest() {
        return latest;
    }
}
