package io.ballast.dataplane.route;

import io.ballast.core.table.Table;
import java.util.List;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Chooses backends by walking a flow's candidate order. The same walk serves health, draining, retries, caps and
 * bounded load. A router belongs to one thread, and allocates nothing.
 */
public final class Router {
    private final IntPredicate isCandidate = this::isCandidate;
    private final IntPredicate hasRoom = this::hasRoom;

    private Pool pool = Pool.EMPTY;
    private List<Backend> failed = List.of();
    private int open;
    private boolean spilled;

    /**
     * Takes a place on the flow's first candidate that is serving, has room, and has not failed it. The caller
     * releases the backend's load. Backups count only when no primary is left to try; a full one is still serving.
     */
    public @Nullable Backend acquire(Service service, long hash, List<Backend> failed) {
        Snapshot snapshot = service.snapshot();
        this.failed = failed;
        int first = firstCandidate(snapshot.primary(), hash);
        if (first == Table.NONE) {
            first = firstCandidate(snapshot.backup(), hash);
        }
        for (int member = first; member != Table.NONE; member = pool.table().select(hash, hasRoom)) {
            Target target = pool.target(member);
            open = service.openToBackends();
            if (target.backend().load().tryAcquire(pool.capacity(target, open))) {
                spilled = member != first;
                return target.backend();
            }
        }
        return null;
    }

    /** Whether the last backend acquired was chosen because an earlier candidate was full. */
    public boolean spilled() {
        return spilled;
    }

    private int firstCandidate(Pool candidates, long hash) {
        pool = candidates;
        return pool.isServing() ? pool.table().select(hash, isCandidate) : Table.NONE;
    }

    private boolean isCandidate(int member) {
        Target target = pool.target(member);
        return target.serving() && !failed.contains(target.backend());
    }

    private boolean hasRoom(int member) {
        Target target = pool.target(member);
        return isCandidate(member) && target.backend().load().active() < pool.capacity(target, open);
    }
}
