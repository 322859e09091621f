package io.ballast.core.table;

import java.util.List;
import java.util.function.IntPredicate;
import java.util.function.ToLongFunction;
import java.util.stream.IntStream;

/**
 * An immutable row of candidates, each with a 64-bit key whose meaning is the table's business.
 *
 * <pre>
 * keys  | key: 64 bits                     | ...
 * tags  | member: 22 bits, weight: 10 bits | ...
 * </pre>
 */
final class Entries {
    private static final int WEIGHT_BITS = 10;

    private final int size;
    private final long[] keys;
    private final int[] tags;

    private Entries(int size) {
        this.size = size;
        this.keys = new long[size];
        this.tags = new int[size];
    }

    static Entries of(List<Candidate> candidates, ToLongFunction<Candidate> key) {
        Entries entries = new Entries(candidates.size());
        int at = 0;
        for (Candidate candidate : candidates) {
            entries.put(at++, key.applyAsLong(candidate), (candidate.index() << WEIGHT_BITS) | candidate.weight());
        }
        return entries;
    }

    /** Returns the entries at the given places, in that order. */
    Entries pick(int[] places) {
        Entries picked = new Entries(places.length);
        for (int at = 0; at < places.length; at++) {
            picked.put(at, key(places[at]), tag(places[at]));
        }
        return picked;
    }

    /** Returns the entries of the eligible members, in the same order. */
    Entries retain(IntPredicate eligible) {
        return pick(
                IntStream.range(0, size).filter(at -> eligible.test(member(at))).toArray());
    }

    /** Returns these entries followed by the first again, under another key. */
    Entries withFirstRepeated(long key) {
        Entries longer =
                pick(IntStream.rangeClosed(0, size).map(at -> at % size).toArray());
        longer.put(size, key, tag(0));
        return longer;
    }

    int size() {
        return size;
    }

    long key(int at) {
        return keys[at];
    }

    int member(int at) {
        return tag(at) >>> WEIGHT_BITS;
    }

    int weight(int at) {
        return tag(at) & ((1 << WEIGHT_BITS) - 1);
    }

    long bytes() {
        return (long) size * (Long.BYTES + Integer.BYTES);
    }

    private int tag(int at) {
        return tags[at];
    }

    private void put(int at, long key, int tag) {
        keys[at] = key;
        tags[at] = tag;
    }
}
