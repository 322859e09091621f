package io.ballast.bench.hashing;

import io.ballast.core.table.MaglevTable;
import io.ballast.core.table.Member;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;

/** The nodes and keys that both sides of every comparison are given. */
final class Inputs {
    /** A power of two, and too many for a branch predictor to learn. */
    static final int KEYS = 1 << 16;

    static final int PROBES = 21;

    private Inputs() {}

    /** Returns addresses in the range that is set aside for benchmarks. Nothing dials them. */
    static String[] names(int count) {
        return IntStream.range(0, count)
                .mapToObj(i -> "198." + (18 + (i >> 16)) + "." + (i >> 8 & 255) + "." + (i & 255) + ":11211")
                .toArray(String[]::new);
    }

    static List<Member> members(String[] names) {
        return Arrays.stream(names).map(name -> new Member(name, 1)).toList();
    }

    static long[] keys() {
        return new SplittableRandom(1).longs(KEYS).toArray();
    }

    /** Returns the default table, or the smallest with 100 slots a backend if that is larger. */
    static MaglevTable maglev(String[] names) {
        int slots = Math.max(65_537, 100 * names.length);
        while (!MaglevTable.isValidSize(slots)) {
            slots++;
        }
        return MaglevTable.of(members(names), slots);
    }
}
