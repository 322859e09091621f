package io.ballast.control.discovery;

import io.ballast.control.config.BackendReference;
import io.ballast.control.state.DiscoveredBackend;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/** Finds the backends of an entry that is not an address, and follows them. Any thread may call it, and no call blocks. */
public interface BackendSource {
    /** Asks once. The result has at least one backend, or is an exception whose message gives the reason without the reference. */
    CompletableFuture<List<DiscoveredBackend>> lookUp(BackendReference reference);

    /**
     * Reports each list that differs from the one before it, {@code known} being the first. An error reports nothing, so it
     * never empties a service. Reports arrive on the source's thread, perhaps one after a cancel.
     */
    Watch watch(BackendReference reference, List<DiscoveredBackend> known, Consumer<List<DiscoveredBackend>> listener);

    /** A running watch of one reference. */
    interface Watch {
        void cancel();
    }
}
