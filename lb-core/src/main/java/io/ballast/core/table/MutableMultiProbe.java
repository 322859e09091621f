package io.ballast.core.table;

import java.util.Arrays;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Multi-probe consistent hashing over a set of equal nodes that changes. It places every hash as a {@link
 * MultiProbeTable} of the same names does, but adds and removes a node in O(1) amortised steps, with no rebuild.
 *
 * <p>From 8 nodes up, its arrays take at most 22 bytes a node, if a reference takes four.
 *
 * <p>It is not thread-safe: lookups may run beside each other, but not beside a change.
 *
 * @param <N> the type of a node
 */
public final class MutableMultiProbe<N> {
    private static final int SLOT_BYTES = Long.BYTES + Integer.BYTES;
    private static final int MAX_BYTES_PER_NODE = 22;
    private static final int MAX_SPARE_SLOTS = 32;

    private final int probes;
    private final Function<? super N, String> nameOf;

    // A hash table with linear probing that is also sorted, by point and then by name. A point's home slot grows with
    // the point, and a node sits at or past its home. An empty slot repeats the next point, so a search for a successor
    // only compares. The last slot is always empty, and the next point there is the first, one lap on.
    private long[] points = {Ring.SIZE};
    private @Nullable Object[] nodes = new Object[1];
    private int homes = 1;
    private int size;

    /**
     * Makes an empty set.
     *
     * @param probes 1 to {@link MultiProbeTable#MAX_PROBES}; at 21 the busiest node gets about 1.05 times its share
     * @param nameOf gives a node's identity, which must not change while the node is in the set
     */
    public MutableMultiProbe(int probes, Function<? super N, String> nameOf) {
        this.probes = MultiProbeTable.checkProbes(probes);
        this.nameOf = nameOf;
    }

    /**
     * Adds a node, unless one of its name is there. Only hashes that go to the new node move.
     *
     * @return whether it was added
     * @throws IllegalStateException if there are {@link Table#MAX_MEMBERS} nodes already
     */
    public boolean add(N node) {
        String name = nameOf.apply(node);
        long point = Ring.pointOf(name);
        int at = placeOf(point, name);
        if (holds(at, point, name)) {
            return false;
        }
        if (size == Table.MAX_MEMBERS) {
            throw new IllegalStateException("no room for '" + name + "'; a set holds at most " + size + " nodes");
        }
        int empty = at;
        while (nodes[empty] != null) {
            empty++;
        }
        for (; empty > at; empty--) {
            put(empty, points[empty - 1], nodes[empty - 1]);
        }
        put(at, point, node);
        size++;
        // Past three quarters full, the runs of taken slots grow long.
        if (nodes[nodes.length - 1] != null || 4 * size > 3 * nodes.length) {
            rebuild();
        } else {
            mendBefore(at);
        }
        return true;
    }

    /**
     * Removes the node of this one's name. Only its hashes move.
     *
     * @return whether there was one
     */
    public boolean remove(N node) {
        String name = nameOf.apply(node);
        long point = Ring.pointOf(name);
        int at = placeOf(point, name);
        if (!holds(at, point, name)) {
            return false;
        }
        int hole = at;
        for (; nodes[hole + 1] != null && homeOf(points[hole + 1]) <= hole; hole++) {
            put(hole, points[hole + 1], nodes[hole + 1]);
        }
        put(hole, points[hole + 1], null);
        size--;
        if (bytes() > (long) MAX_BYTES_PER_NODE * size) {
            rebuild();
        } else {
            mendBefore(at);
        }
        return true;
    }

    /** Returns the node of a well-mixed hash, or null if there is no node. It does not allocate. */
    public @Nullable N lookup(long hash) {
        if (size == 0) {
            return null;
        }
        long[] points = this.points;
        int bestAt = 0;
        long bestDistance = Ring.SIZE;
        for (int probe = 0; probe < probes; probe++) {
            long position = Ring.position(Hashes.nth(hash, probe));
            int at = homeOf(position);
            // Steps without a branch settle most searches, and masks stand in for another unpredictable branch.
            at += (int) ((points[at] - position) >>> 63);
            at += (int) ((points[at] - position) >>> 63);
            at += (int) ((points[at] - position) >>> 63);
            while (points[at] < position) {
                at++;
            }
            long excess = points[at] - position - bestDistance;
            long closer = excess >> 63;
            bestDistance += excess & closer;
            bestAt ^= (bestAt ^ at) & (int) closer;
        }
        while (nodes[bestAt] == null) {
            bestAt = bestAt == nodes.length - 1 ? 0 : bestAt + 1;
        }
        return node(bestAt);
    }

    /** Returns the number of nodes. */
    public int size() {
        return size;
    }

    /** Returns the size of the arrays, at four bytes a reference. The nodes themselves are the caller's. */
    public long bytes() {
        return (long) SLOT_BYTES * nodes.length;
    }

    /** Returns the slot that holds a name, or the one where it belongs. */
    private int placeOf(long point, String name) {
        int at = homeOf(point);
        while (points[at] < point || (points[at] == point && compareName(at, name) < 0)) {
            at++;
        }
        return at;
    }

    private boolean holds(int at, long point, String name) {
        return points[at] == point && compareName(at, name) == 0;
    }

    /** An empty slot comes after every name. */
    private int compareName(int at, String name) {
        N node = node(at);
        return node == null ? 1 : nameOf.apply(node).compareTo(name);
    }

    /** Makes the empty slots before a changed one repeat its point, round the end of the ring if need be. */
    private void mendBefore(int changed) {
        int at = changed;
        for (; at > 0 && nodes[at - 1] == null; at--) {
            points[at - 1] = points[changed];
        }
        if (at == 0) {
            for (int last = nodes.length - 1; nodes[last] == null; last--) {
                points[last] = points[0] + Ring.SIZE;
            }
        }
    }

    /** Moves to arrays that are 64% full, so that the size must change by a seventh before they are too full or big. */
    private void rebuild() {
        long[] oldPoints = points;
        @Nullable Object[] oldNodes = nodes;
        int slots = size * 14 / 9 + 1;
        points = new long[slots];
        nodes = new Object[slots];
        // The slots past the last home take what spills over. With one home, everything fits.
        int spare = Math.min(slots / 8 + 1, MAX_SPARE_SLOTS);
        do {
            homes = Math.max(slots - spare, 1);
            spare *= 2;
        } while (!refill(oldPoints, oldNodes));
    }

    /** Tells whether the nodes fitted before the last slot. */
    private boolean refill(long[] oldPoints, @Nullable Object[] oldNodes) {
        int next = 0;
        for (int old = 0; old < oldNodes.length; old++) {
            if (oldNodes[old] != null) {
                int at = Math.max(next, homeOf(oldPoints[old]));
                if (at == nodes.length - 1) {
                    Arrays.fill(nodes, null);
                    return false;
                }
                Arrays.fill(points, next, at, oldPoints[old]);
                put(at, oldPoints[old], oldNodes[old]);
                next = at + 1;
            }
        }
        Arrays.fill(points, next, points.length, points[0] + Ring.SIZE);
        return true;
    }

    private int homeOf(long position) {
        return Ring.arcOf(position, homes);
    }

    private void put(int at, long point, @Nullable Object node) {
        points[at] = point;
        nodes[at] = node;
    }

    @SuppressWarnings("unchecked") // Only add() brings in a node.
    private @Nullable N node(int at) {
        return (N) nodes[at];
    }
}
