package io.ballast.control.store;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** A home for edits that outlasts the process. Each failure is an {@link IOException} with a message for the user. */
public interface EditStore {
    /** Keeps nothing, for a run that has no file. */
    EditStore NONE = new EditStore() {
        @Override
        public List<EditRecord> load() {
            return List.of();
        }

        @Override
        public CompletableFuture<?> save(List<EditRecord> edits, @Nullable Edition basis) {
            return CompletableFuture.allOf();
        }
    };

    /** The edits that were last saved, in their order. It may block. */
    List<EditRecord> load() throws IOException;

    /**
     * Replaces all that is stored, and never blocks. Once the future completes the edits survive a crash. If it fails,
     * the earlier ones stand, unless an {@link io.ballast.control.api.ApiException} says that this is not known.
     *
     * @param basis what {@link #latest} gave; if the store has moved on, the failure is an {@link OutdatedException}
     */
    CompletableFuture<?> save(List<EditRecord> edits, @Nullable Edition basis);

    /** What a store that other nodes write too is known to hold; null for any other. Never blocks. */
    default @Nullable Edition latest() {
        return null;
    }

    /** Runs a brief action, on any thread, each time {@link #latest} has changed. */
    default void onNews(Runnable action) {}
}
