package io.ballast.dataplane.kernel;

import io.ballast.dataplane.duty.Duty;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.route.Service;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Walks conntrack: counts each backend's flows, lists them, and drops those that must move on. Its turns are taken by
 * one thread. A walk costs as much as the machine has flows, so it is made when someone asks, and otherwise seldom.
 */
final class FlowWatcher implements Duty.Job {
    private static final Logger LOG = LoggerFactory.getLogger(FlowWatcher.class);
    /** While something that was removed waits for its last flow. */
    private static final long BRISK_INTERVAL_NS = TimeUnit.MILLISECONDS.toNanos(500);

    private static final long SLOW_INTERVAL_NS = TimeUnit.SECONDS.toNanos(30);
    private static final long FRESH_NS = TimeUnit.MILLISECONDS.toNanos(200);
    private static final int REST_PER_WALK = 10;

    /** Wants to see each flow of one walk. */
    interface Visitor {
        void visit(Service service, Conntrack.Flow flow);

        default void onWalked() {}
    }

    private final Conntrack conntrack;
    private final CounterReader counters;
    private final Claims claims;
    private final Supplier<Map<VirtualAddress, Claim>> inForce;
    private final BooleanSupplier inCharge;
    /** The connections that the control API takes bound this. */
    private final Queue<Visitor> visitors = new ConcurrentLinkedQueue<>();

    private final List<PacedDrops> evictions = new ArrayList<>();
    private long nextWalkNs = System.nanoTime();
    private volatile long freshUntilNs = System.nanoTime();
    private volatile int openFlows;

    FlowWatcher(
            TableReader kernel, Claims claims, Supplier<Map<VirtualAddress, Claim>> inForce, BooleanSupplier inCharge) {
        this.conntrack = new Conntrack(kernel.socket());
        this.counters = new CounterReader(kernel);
        this.claims = claims;
        this.inForce = inForce;
        this.inCharge = inCharge;
    }

    /** Has it join the next walk. Any thread. */
    void add(Visitor visitor) {
        visitors.add(visitor);
    }

    /** Has the eviction take the flows that the next walk finds. Any thread. */
    void evict(Eviction eviction) {
        add(new PacedDrops(eviction, evictions::add));
    }

    boolean isFresh() {
        return freshUntilNs - System.nanoTime() > 0;
    }

    int openFlows() {
        return openFlows;
    }

    @Override
    public long takeTurn(boolean asked) {
        try {
            if (asked || System.nanoTime() - nextWalkNs >= 0) {
                nextWalkNs = System.nanoTime() + BRISK_INTERVAL_NS;
                walk();
            }
            long waitNs = nextWalkNs - System.nanoTime();
            for (PacedDrops eviction : evictions) {
                waitNs = Math.min(waitNs, eviction.dropDue(conntrack));
            }
            evictions.removeIf(PacedDrops::isOver);
            return waitNs;
        } catch (IOException e) {
            LOG.warn("the kernel's flows cannot be read, so their counts are old: {}", e.getMessage());
            return BRISK_INTERVAL_NS;
        }
    }

    private void walk() throws IOException {
        long startNs = System.nanoTime();
        List<Visitor> joined =
                Stream.generate(visitors::poll).takeWhile(Objects::nonNull).toList();
        Walk walk = new Walk(inForce.get(), inCharge.getAsBoolean(), claims.isStopping());
        try {
            if (walk.hasClaims()) {
                conntrack.forEach(flow -> walk.onFlow(flow, joined));
            }
        } finally {
            joined.forEach(Visitor::onWalked);
        }
        for (Conntrack.Handle flow : walk.stranded()) {
            conntrack.drop(flow);
        }
        counters.update(walk.active());
        openFlows = walk.openFlows();
        walk.spentClaims().forEach(claims::forget);
        long endNs = System.nanoTime();
        freshUntilNs = endNs + FRESH_NS;
        nextWalkNs = endNs
                + Math.max(walk.hasLeavers() ? BRISK_INTERVAL_NS : SLOW_INTERVAL_NS, REST_PER_WALK * (endNs - startNs));
    }
}
