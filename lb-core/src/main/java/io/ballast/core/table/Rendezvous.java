package io.ballast.core.table;

import java.util.List;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;

/**
 * Weighted rendezvous hashing (Thaler and Ravishankar, 1998). For each hash, every candidate draws u from (0, 1]; the
 * order is by {@code -ln(u) / weight}, lowest first, and then by name.
 */
final class Rendezvous {
    private static final long NAME_SEED = 2;

    private final Entries entries;

    private Rendezvous(Entries entries) {
        this.entries = entries;
    }

    static Rendezvous of(List<Candidate> byName) {
        return new Rendezvous(Entries.of(byName, candidate -> Hashes.ofName(candidate.name(), NAME_SEED)));
    }

    /** Returns the same order without the members that are not eligible. */
    Rendezvous retain(IntPredicate eligible) {
        return new Rendezvous(entries.retain(eligible));
    }

    /** Finds the first eligible member in one pass, or returns {@link Table#NONE}. */
    int select(long hash, IntPredicate eligible) {
        int best = Table.NONE;
        double bestScore = Double.POSITIVE_INFINITY;
        for (int at = 0; at < entries.size(); at++) {
            double u = (double) ((Hashes.mix(hash ^ entries.key(at)) >>> 11) + 1) * 0x1p-53;
            int weight = entries.weight(at);
            // As -ln(u) >= 1 - u, most candidates lose without a logarithm.
            if ((1 - u) / weight < bestScore && eligible.test(entries.member(at))) {
                double score = -StrictMath.log(u) / weight;
                if (score < bestScore) {
                    bestScore = score;
                    best = entries.member(at);
                }
            }
        }
        return best;
    }

    /** Returns each of so many members' part of the eligible weight, which is its chance of coming first. */
    double[] shares(IntPredicate eligible, int members) {
        Entries remaining = entries.retain(eligible);
        int total = IntStream.range(0, remaining.size()).map(remaining::weight).sum();
        double[] shares = new double[members];
        for (int at = 0; at < remaining.size(); at++) {
            shares[remaining.member(at)] = (double) remaining.weight(at) / total;
        }
        return shares;
    }

    boolean isEmpty() {
        return entries.size() == 0;
    }

    long bytes() {
        return entries.bytes();
    }
}
