package io.ballast.control.conductor;

import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;

/** Numbers one service's publications, and tracks which of them the forwarders have put in force. Conductor only. */
final class PublishEpochs {
    private final Queue<CompletableFuture<?>> syncs = new ArrayDeque<>();
    private long passed;

    /** The epoch that the changes made now will be part of. */
    long next() {
        return published() + 1;
    }

    long published() {
        return passed + syncs.size();
    }

    /** No forwarder uses a snapshot older than this epoch's. */
    long passed() {
        while (!syncs.isEmpty() && syncs.element().isDone()) {
            syncs.remove();
            passed++;
        }
        return passed;
    }

    /** Ends an epoch. It has passed once {@code sync} and all before it have completed. */
    void onPublished(CompletableFuture<?> sync) {
        syncs.add(sync);
    }
}
