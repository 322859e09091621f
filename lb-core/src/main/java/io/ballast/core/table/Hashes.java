package io.ballast.core.table;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.dynatrace.hash4j.hashing.Hashing;

/** The hash functions of the tables. They decide placement, so they never change. */
final class Hashes {
    private static final long GOLDEN_GAMMA = 0x9E3779B97F4A7C15L;

    private Hashes() {}

    /** Returns the xxHash64 of a name's UTF-8 bytes. */
    static long ofName(String name, long seed) {
        return Hashing.xxh64(seed).hashBytesToLong(name.getBytes(UTF_8));
    }

    /** Returns the n-th, from 0, of a series of independent hashes: the output of SplitMix64 from that seed. */
    static long nth(long seed, int n) {
        return mix(seed + (n + 1L) * GOLDEN_GAMMA);
    }

    /** A bijection in which each input bit reaches every output bit. */
    static long mix(long bits) {
        bits = (bits ^ (bits >>> 30)) * 0xBF58476D1CE4E5B9L;
        bits = (bits ^ (bits >>> 27)) * 0x94D049BB133111EBL;
        return bits ^ (bits >>> 31);
    }

    /** Maps a hash onto 0 to {@code bound - 1} by its high bits, with a multiplication in place of a division. */
    static int scale(long hash, int bound) {
        return (int) Math.multiplyHigh(hash >>> 1, 2L * bound);
    }
}
