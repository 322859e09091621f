package io.ballast.control.conductor;

import io.ballast.control.config.Balancing;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.route.Target;
import java.util.List;

/** A snapshot that is still to be built: a plan, and its two pools' backends with their health. Immutable. */
record Draft(Plan plan, List<Target> primaries, List<Target> backups) {
    boolean isServing() {
        return primaries.stream().anyMatch(Target::serving) || backups.stream().anyMatch(Target::serving);
    }

    Snapshot build(PoolBuilder primary, PoolBuilder backup) {
        Balancing balancing = plan.config().balancing();
        return new Snapshot(
                Policies.policy(plan.config()),
                primary.update(balancing, plan.members(false), primaries),
                backup.update(balancing, plan.members(true), backups));
    }
}
