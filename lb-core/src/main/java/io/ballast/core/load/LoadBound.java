package io.ballast.core.load;

/**
 * The cap of consistent hashing with bounded loads (Mirrokni, Thorup and Zadimoghaddam, 2016).
 *
 * @param balanceFactor how many times its share of the open connections a member may hold: at least 1, and read to
 *     six decimal places
 * @param minCapacity a floor under the cap, at least 1; raising it keeps affinity on a nearly idle service
 */
public record LoadBound(double balanceFactor, int minCapacity) {
    private static final double MILLION = 1e6;

    public LoadBound {
        if (!Double.isFinite(balanceFactor) || balanceFactor < 1) {
            throw new IllegalArgumentException(
                    "balance factor " + balanceFactor + " is out of range; use 1 or more, such as 1.25");
        }
        if (minCapacity < 1) {
            throw new IllegalArgumentException("minimum capacity " + minCapacity + " is out of range; use 1 or more");
        }
    }

    /**
     * Returns how many connections a member may hold once one more is admitted: {@code ceil(balanceFactor * (open + 1)
     * * weight / servingWeight)} or the floor, whichever is more. Without weight it is 0.
     *
     * @param open the connections of all members, before the new one
     * @param servingWeight the sum of the weights of the members that take connections
     */
    public int capacity(int open, int weight, long servingWeight) {
        if (weight == 0 || servingWeight == 0) {
            return 0;
        }
        // Whole millionths keep the product exact: in binary, 1.1 * 50 is a hair over 55, and would round up to 56.
        double allowed = Math.rint(balanceFactor * MILLION) * (open + 1.0) * weight;
        return Math.max(minCapacity, (int) Math.ceil(allowed / (MILLION * (double) servingWeight)));
    }
}
