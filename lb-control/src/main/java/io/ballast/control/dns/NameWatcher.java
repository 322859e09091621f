package io.ballast.control.dns;

import io.ballast.core.flow.IpAddress;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/** Finds the addresses of names. Calls may come from any thread, and never block. */
public interface NameWatcher {
    /**
     * Asks once. The result has at least one address, or is an {@link java.net.UnknownHostException} whose message
     * gives the reason without the name.
     */
    CompletableFuture<Set<IpAddress>> resolve(String name);

    /**
     * Reports each settled set of addresses that differs from the one before it, {@code known} being the first. An
     * error reports nothing, and an empty set is reported only once it has lasted for the hold time. Reports arrive
     * on the watcher's thread, perhaps one after a cancel.
     */
    Watch follow(String name, Set<IpAddress> known, Consumer<Set<IpAddress>> changes);

    /** The following of one name. */
    interface Watch {
        void cancel();
    }
}
