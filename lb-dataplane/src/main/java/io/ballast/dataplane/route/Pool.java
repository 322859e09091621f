package io.ballast.dataplane.route;

import io.ballast.core.load.LoadBound;
import io.ballast.core.table.MultiProbeTable;
import io.ballast.core.table.Table;
import io.ballast.dataplane.model.Admission;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A table together with the backends that its members name. Immutable. */
public final class Pool {
    /** A pool with no backends. */
    public static final Pool EMPTY = new Pool(MultiProbeTable.of(List.of(), 2), List.of(), null);

    private final Table table;
    private final Target[] targets;
    private final @Nullable LoadBound bound;
    private final SelectionRule rule;
    private final WeightedRoundRobin roundRobin;
    private final long servingWeight;
    private final boolean ramping;
    private final boolean limited;

    /** A pool that places by hash. */
    public Pool(Table table, List<Target> targets, @Nullable LoadBound bound) {
        this(table, targets, bound, SelectionRule.HASH);
    }

    /**
     * Joins a table to its backends.
     *
     * @param targets in the order of the members that the table was built from
     * @param bound the bound on each backend's load, for bounded-load
     */
    public Pool(Table table, List<Target> targets, @Nullable LoadBound bound, SelectionRule rule) {
        this.table = table;
        this.rule = rule;
        this.roundRobin = new WeightedRoundRobin(rule == SelectionRule.HASH ? List.of() : targets);
        this.targets = targets.toArray(Target[]::new);
        this.bound = bound;
        this.servingWeight = targets.stream()
                .filter(Target::serving)
                .mapToLong(target -> (target.rampedWeight() + Target.FULL_RAMP - 1) / Target.FULL_RAMP)
                .sum();
        this.ramping = targets.stream().anyMatch(target -> target.serving() && target.ramp() < Target.FULL_RAMP);
        this.limited = targets.stream().anyMatch(target -> target.maxConnections() != Admission.UNLIMITED);
    }

    public Table table() {
        return table;
    }

    public Target target(int member) {
        return targets[member];
    }

    public List<Target> targets() {
        return List.of(targets);
    }

    /** The same table, in which only some backends may serve. */
    public Pool only(Predicate<Backend> reachable) {
        List<Target> restricted = Stream.of(targets)
                .map(each -> reachable.test(each.backend()) ? each : each.notServing())
                .toList();
        return new Pool(table, restricted, bound, rule);
    }

    public int size() {
        return targets.length;
    }

    public boolean isServing() {
        return servingWeight > 0;
    }

    /** Each target's fraction of the flows that reach this pool. This scans the table, so keep it off the workers. */
    public double[] shares() {
        double[] shares = new double[targets.length];
        int[] ramps = Stream.of(targets)
                .filter(Target::serving)
                .mapToInt(Target::ramp)
                .distinct()
                .sorted()
                .toArray();
        int below = 0;
        for (int ramp : ramps) {
            // These are the flows that every target with at least this ramp takes, and no other does.
            double[] part = table.shares(member -> targets[member].serving() && targets[member].ramp() >= ramp);
            for (int member = 0; member < shares.length; member++) {
                shares[member] += part[member] * ((double) (ramp - below) / Target.FULL_RAMP);
            }
            below = ramp;
        }
        return shares;
    }

    /** Whether a slow start holds flows back from a serving target. At least one other then has its full ramp. */
    public boolean isRamping() {
        return ramping;
    }

    /** Whether some target has a limit on its connections. */
    public boolean isLimited() {
        return limited;
    }

    SelectionRule rule() {
        return rule;
    }

    /** Empty in a pool that places by hash. */
    WeightedRoundRobin roundRobin() {
        return roundRobin;
    }

    long servingWeight() {
        return servingWeight;
    }

    /** How many connections a target may hold while {@code open} of them are shared among {@code weight}. */
    int capacity(Target target, int open, long weight) {
        return bound == null
                ? target.maxConnections()
                : Math.min(target.maxConnections(), bound.capacity(open, target.weight(), weight));
    }
}
