package io.ballast.control.store;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** A home for edits that outlasts the process. Each failure is an {@link IOException} with a message for the user. */
public interface EditStore {
    /** Keeps nothing, for a run that has no file. */
    EditStore NONE = new EditStore() {
        @Override
        public List<EditRecord> load() {
            return List.of();
        }

        @Override
        public CompletableFuture<?> save(List<EditRecord> edits) {
            return CompletableFuture.allOf();
        }
    };

    /** The edits that were last saved, in their order. It may block. */
    List<EditRecord> load() throws IOException;

    /**
     * Replaces all that is stored, and never blocks. Once the future completes the edits survive a crash; if it fails,
     * the earlier ones stand. Only one save may be under way.
     */
    CompletableFuture<?> save(List<EditRecord> edits);
}
