package io.ballast.core.load;

import io.ballast.core.table.Member;
import io.ballast.core.table.Table;
import java.util.BitSet;
import java.util.List;
import java.util.Set;
import java.util.function.IntPredicate;

/**
 * Consistent hashing with bounded loads: a hash goes to its first candidate that is serving and under its
 * {@linkplain LoadBound#capacity capacity}. Any thread may use it, and the bound holds across all of them;
 * {@link #acquire} and {@link #release} neither allocate nor lock.
 *
 * <p>When members, weights or health change, build another over the same {@link Load}s: the counts carry over.
 */
public final class BoundedLoadTable {
    private final Table table;
    private final LoadBound bound;
    private final Load[] loads;
    private final Load total;
    // 0 for a member that is not serving.
    private final int[] weights;
    private final long servingWeight;
    private final IntPredicate hasRoom = this::hasRoom;

    /**
     * Joins a table to its members' loads.
     *
     * @param members the list that the table was built from
     * @param loads one for each member, in the same order, all made with the same total
     * @param serving which members take connections; it is asked here and never again
     * @throws IllegalArgumentException if the table, members and loads do not match
     */
    public BoundedLoadTable(
            Table table, List<Member> members, List<Load> loads, LoadBound bound, IntPredicate serving) {
        if (loads.size() != members.size() || Set.copyOf(loads).size() != members.size()) {
            throw new IllegalArgumentException("each of the " + members.size() + " members needs a load of its own");
        }
        requireBuiltFrom(table, members);
        this.table = table;
        this.bound = bound;
        this.loads = loads.toArray(new Load[0]);
        this.total = commonTotal(loads);
        this.weights = new int[members.size()];
        long sum = 0;
        for (int member = 0; member < weights.length; member++) {
            weights[member] = serving.test(member) ? members.get(member).weight() : 0;
            sum += weights[member];
        }
        this.servingWeight = sum;
    }

    /** Counts a connection on a member and returns its index, or {@link Table#NONE} if no member is serving. */
    public int acquire(long hash) {
        if (servingWeight == 0) {
            return Table.NONE;
        }
        // The capacities always sum to more than is open, so a turn fails only when another thread has made progress.
        while (true) {
            int member = table.select(hash, hasRoom);
            if (member != Table.NONE && loads[member].tryAcquire(capacity(member))) {
                return member;
            }
        }
    }

    /** Ends a connection that {@link #acquire} of this same table placed on a member. */
    public void release(int member) {
        loads[member].release();
    }

    private boolean hasRoom(int member) {
        return loads[member].active() < capacity(member);
    }

    private int capacity(int member) {
        return bound.capacity(total.active(), weights[member], servingWeight);
    }

    private static Load commonTotal(List<Load> loads) {
        Load total = loads.isEmpty() ? new Load() : loads.get(0).total();
        if (total == null || loads.stream().anyMatch(load -> !total.equals(load.total()))) {
            throw new IllegalArgumentException("the loads must share one total; make each with new Load(total)");
        }
        return total;
    }

    /** Room on a member that the table never offers would keep {@link #acquire} searching for ever. */
    private static void requireBuiltFrom(Table table, List<Member> members) {
        BitSet mismatched = new BitSet();
        // A table cannot answer NONE without having asked about every candidate.
        table.select(0, candidate -> {
            mismatched.set(candidate);
            return false;
        });
        for (int member = 0; member < members.size(); member++) {
            if (members.get(member).weight() > 0) {
                mismatched.flip(member);
            }
        }
        if (!mismatched.isEmpty()) {
            throw new IllegalArgumentException("the table was built from other members; pass the same list to both");
        }
    }
}
