package io.ballast.core.table;

/**
 * One of the things that a table places hashes on.
 *
 * @param name its identity, unique in a table; placement follows the name, never the position in a list
 * @param weight 0 to {@link #MAX_WEIGHT}; a member of weight 0 is nobody's candidate
 */
public record Member(String name, int weight) {
    public static final int MAX_WEIGHT = 1000;

    public Member {
        if (weight < 0 || weight > MAX_WEIGHT) {
            throw new IllegalArgumentException(
                    "weight " + weight + " of '" + name + "' is out of range; use 0 to " + MAX_WEIGHT);
        }
    }
}
