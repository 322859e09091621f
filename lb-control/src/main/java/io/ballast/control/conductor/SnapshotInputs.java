package io.ballast.control.conductor;

import io.ballast.control.config.Balancing;
import io.ballast.control.state.DesiredService;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.route.Target;
import java.util.List;

/** What a snapshot is built from: a desired service, and its two pools' backends with their health. Immutable. */
record SnapshotInputs(DesiredService desired, List<Target> primaries, List<Target> backups) {
    boolean isServing() {
        return primaries.stream().anyMatch(Target::serving) || backups.stream().anyMatch(Target::serving);
    }

    Snapshot build(PoolBuilder primary, PoolBuilder backup) {
        Balancing balancing = desired.config().balancing();
        return new Snapshot(
                desired.config().policy(),
                primary.update(balancing, desired.members(false), primaries),
                backup.update(balancing, desired.members(true), backups));
    }
}
