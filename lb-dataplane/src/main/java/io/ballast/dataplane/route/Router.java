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
    private long weight;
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
        weight = first == Table.NONE ? 0 : pool.servingWeight();
        for (int member = first; weight > 0; member = nextWithRoom(hash)) {
            open = service.openToBackends();
            if (member == Table.NONE) {
                // Backends that failed or reached their own cap leave their part of the bound to the others.
                weight = weightBelowCaps();
                continue;
            }
            Target target = pool.target(member);
            if (target.backend().load().tryAcquire(pool.capacity(target, open, weight))) {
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
        return isCandidate(member) && target.backend().load().active() < pool.capacity(target, open, weight);
    }

    private int nextWithRoom(long hash) {
        return weight == 0 ? Table.NONE : pool.table().select(hash, hasRoom);
    }

    private long weightBelowCaps() {
        long sum = 0;
        for (int member = 0; member < pool.size(); member++) {
            Target target = pool.target(member);
            if (isCandidate(member) && target.backend().load().active() < target.maxConnections()) {
                sum += target.weight();
            }
        }
        return sum;
    }
}
