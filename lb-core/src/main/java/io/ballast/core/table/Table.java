package io.ballast.core.table;

import java.util.function.IntPredicate;

/**
 * Places 64-bit hashes on members, which it names by their index in the list that it was built from.
 *
 * <p>Every hash has one <em>candidate order</em> over the members of positive weight. It depends on their names and
 * weights alone, so passing over a member moves only the hashes that it would have had.
 *
 * <p>A hash must be well mixed in all its bits, as those of {@code FlowHash} are.
 *
 * <p>A table is immutable. Any thread may use it; {@link #lookup} and {@link #select} neither allocate nor lock.
 */
public interface Table {
    /** No member fits. */
    int NONE = -1;

    /** The longest list that a table is built from. */
    int MAX_MEMBERS = 1_000_000;

    /** Returns the first candidate of a hash, or {@link #NONE} if no member has weight. */
    int lookup(long hash);

    /**
     * Returns the first candidate that is eligible, or {@link #NONE}.
     *
     * @param eligible has no side effects: it may be asked about members in any order, and more than once
     */
    int select(long hash, IntPredicate eligible);

    /** Returns each member's fraction of all hashes under {@link #select}. They sum to 1, or are all 0. */
    double[] shares(IntPredicate eligible);

    /** Returns the size of the table's buffers. */
    long bytes();
}
