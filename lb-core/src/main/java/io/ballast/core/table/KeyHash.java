package io.ballast.core.table;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.dynatrace.hash4j.hashing.Hasher64;
import com.dynatrace.hash4j.hashing.Hashing;
import io.ballast.core.flow.IpAddress;

/**
 * Turns keys into the hashes that a {@link Table} takes. A string always hashes as its UTF-8 bytes. The values never
 * change, and have no secret key.
 *
 * <p>{@code of} suits every table. {@code ketama} and {@code nginx} are for the {@linkplain RingTable rings} of those
 * names: they put a 32-bit value in the high half of the hash, and leave the low half 0.
 *
 * <p>Any thread may call these. After a thread's first call they allocate only for a string of more than 256 chars and
 * for an IPv6 address.
 */
public final class KeyHash {
    private static final Hasher64 XXH3 = Hashing.xxh3_64();

    private KeyHash() {}

    /** Returns the 64-bit XXH3 of a key. */
    public static long of(byte[] key) {
        return XXH3.hashBytesToLong(key);
    }

    /** Returns the 64-bit XXH3 of a key. */
    public static long of(String key) {
        if (key.length() > KeyScratch.MAX_CHARS) {
            return of(key.getBytes(UTF_8));
        }
        KeyScratch scratch = KeyScratch.get();
        return XXH3.hashBytesToLong(scratch.bytes, 0, scratch.encode(key));
    }

    /** Returns the 64-bit XXH3 of a key's eight bytes, little-endian. */
    public static long of(long key) {
        return XXH3.hashLongToLong(key);
    }

    /** Hashes a key as ketama does: the first four bytes of its MD5, little-endian. */
    public static long ketama(byte[] key) {
        return widen(KeyScratch.get().md5(key, key.length));
    }

    /** Hashes a key as ketama does: the first four bytes of its MD5, little-endian. */
    public static long ketama(String key) {
        if (key.length() > KeyScratch.MAX_CHARS) {
            return ketama(key.getBytes(UTF_8));
        }
        KeyScratch scratch = KeyScratch.get();
        return widen(scratch.md5(scratch.bytes, scratch.encode(key)));
    }

    /** Hashes a key as nginx does: its CRC-32. */
    public static long nginx(byte[] key) {
        return widen(KeyScratch.get().crc32(key, key.length));
    }

    /** Hashes a key as nginx does: its CRC-32. */
    public static long nginx(String key) {
        if (key.length() > KeyScratch.MAX_CHARS) {
            return nginx(key.getBytes(UTF_8));
        }
        KeyScratch scratch = KeyScratch.get();
        return widen(scratch.crc32(scratch.bytes, scratch.encode(key)));
    }

    /**
     * Hashes the two halves of a client's {@link IpAddress} as nginx hashes {@code $remote_addr}. An IPv4 client is
     * always dotted, as it is there on a listener without {@code ipv6only=off}.
     */
    public static long nginx(long high, long low) {
        if (!IpAddress.isIpv4(high, low)) {
            return nginx(nginxIpv6Text(high, low));
        }
        KeyScratch scratch = KeyScratch.get();
        return widen(scratch.crc32(scratch.bytes, scratch.encodeIpv4((int) low)));
    }

    /** Puts a 32-bit position where a ring reads it. */
    static long widen(int position) {
        return (long) position << Integer.SIZE;
    }

    /** RFC 5952, except that nginx ends most addresses in ::/96 with a dotted quad. */
    private static String nginxIpv6Text(long high, long low) {
        boolean dotted = high == 0 && low >>> 32 == 0 && (low > 0xFFFF || (low > 0xFF && (low & 0xFF) != 1));
        return dotted ? "::" + new IpAddress(0, (0xFFFFL << 32) | low) : new IpAddress(high, low).toString();
    }
}
