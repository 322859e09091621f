package io.ballast.dataplane.route;

import io.ballast.dataplane.model.Policy;
import java.util.stream.Stream;

/**
 * All that a worker needs to place a service's connections. Immutable, and published whole.
 *
 * @param backup has a table of its own, so that adding a backup moves no flow; it is used only while no primary
 *     backend is serving
 */
public record Snapshot(Policy policy, Pool primary, Pool backup) {
    /** The pool that gets the first attempt of each new connection. */
    public Pool inUse() {
        return primary.isServing() ? primary : backup;
    }

    public Stream<Target> targets() {
        return Stream.concat(primary.targets().stream(), backup.targets().stream());
    }
}
