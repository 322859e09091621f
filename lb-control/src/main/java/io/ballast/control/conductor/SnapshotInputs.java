package io.ballast.control.conductor;

import io.ballast.control.config.Balancing;
import io.ballast.control.config.WhenAllDown;
import io.ballast.control.state.BackendSpec;
import io.ballast.control.state.DesiredService;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.route.Target;
import java.util.List;
import java.util.Map;

/** What a snapshot is built from: a desired service, and its two pools' backends with their health. Immutable. */
record SnapshotInputs(DesiredService desired, List<Target> primaries, List<Target> backups) {
    /** Gives a backend its health. */
    interface Targets {
        Target of(Endpoint endpoint, BackendSpec spec, boolean evenIfDown);

        default List<Target> all(Map<Endpoint, BackendSpec> pool, boolean evenIfDown) {
            return pool.entrySet().stream()
                    .map(each -> of(each.getKey(), each.getValue(), evenIfDown))
                    .toList();
        }
    }

    /** Ignores health where no backend serves and the service wants them tried anyway. */
    static SnapshotInputs of(DesiredService desired, Targets targets) {
        SnapshotInputs inputs = new SnapshotInputs(
                desired, targets.all(desired.pool(false), false), targets.all(desired.pool(true), false));
        return desired.config().whenAllDown() == WhenAllDown.TRY_ANYWAY && !inputs.isServing()
                ? new SnapshotInputs(
                        desired, targets.all(desired.pool(false), true), targets.all(desired.pool(true), true))
                : inputs;
    }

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
