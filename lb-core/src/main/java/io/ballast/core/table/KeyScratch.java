package io.ballast.core.table;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import java.nio.ByteBuffer;
import java.security.DigestException;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.zip.CRC32;

/** One thread's working space for {@link KeyHash}, so that hashing a key allocates nothing. */
final class KeyScratch {
    /** The longest string that is encoded in place. */
    static final int MAX_CHARS = 256;

    private static final int MAX_BYTES_PER_CHAR = 3;
    private static final ThreadLocal<KeyScratch> OF_THREAD = ThreadLocal.withInitial(KeyScratch::new);

    final byte[] bytes = new byte[MAX_CHARS * MAX_BYTES_PER_CHAR];
    private final CRC32 crc = new CRC32();
    private final MessageDigest md5 = newMd5();
    private final ByteBuffer digest = ByteBuffer.allocate(16).order(LITTLE_ENDIAN);

    private KeyScratch() {}

    static KeyScratch get() {
        return OF_THREAD.get();
    }

    static MessageDigest newMd5() {
        try {
            return MessageDigest.getInstance("MD5");
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("this JVM has no MD5, which ketama needs; use another algorithm", e);
        }
    }

    /** Fills {@link #bytes} with what {@code text.getBytes(UTF_8)} would give, and returns the length. */
    int encode(String text) {
        for (int at = 0; at < text.length(); at++) {
            char c = text.charAt(at);
            if (c >= 0x80) {
                return encodeFrom(text, at);
            }
            bytes[at] = (byte) c;
        }
        return text.length();
    }

    /** Fills {@link #bytes} with a dotted address, and returns the length. */
    int encodeIpv4(int address) {
        int length = 0;
        for (int shift = 24; shift >= 0; shift -= 8) {
            int octet = (address >>> shift) & 0xFF;
            if (octet >= 100) {
                bytes[length++] = (byte) ('0' + octet / 100);
            }
            if (octet >= 10) {
                bytes[length++] = (byte) ('0' + octet / 10 % 10);
            }
            bytes[length++] = (byte) ('0' + octet % 10);
            bytes[length++] = '.';
        }
        return length - 1;
    }

    int crc32(byte[] key, int length) {
        crc.reset();
        crc.update(key, 0, length);
        return (int) crc.getValue();
    }

    /** Returns the first little-endian word of the digest. */
    int md5(byte[] key, int length) {
        md5.update(key, 0, length);
        try {
            md5.digest(digest.array(), 0, digest.capacity());
        } catch (DigestException e) {
            throw new AssertionError("an MD5 digest has 16 bytes", e);
        }
        return digest.getInt(0);
    }

    private int encodeFrom(String text, int start) {
        int length = start;
        int at = start;
        while (at < text.length()) {
            int point = text.codePointAt(at);
            at += Character.charCount(point);
            boolean unpaired = point >= Character.MIN_SURROGATE && point <= Character.MAX_SURROGATE;
            if (point < 0x80 || unpaired) {
                bytes[length++] = (byte) (unpaired ? '?' : point);
            } else {
                int more = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
                bytes[length++] = (byte) ((0xFF80 >> more) | (point >> (6 * more)));
                while (more-- > 0) {
                    bytes[length++] = (byte) (0x80 | ((point >> (6 * more)) & 0x3F));
                }
            }
        }
        return length;
    }
}
