package io.ballast.core.table;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.function.LongConsumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.CRC32;

/** Where each kind of ring puts a name's points. They decide placement, so they never change. */
final class RingPoints {
    /** How many of ketama's points one MD5 digest gives. */
    static final int PER_DIGEST = 4;

    private static final long NAME_SEED = 3;
    private static final String UNIX = "unix:";
    private static final Pattern HOST_AND_PORT = Pattern.compile("(.*):([0-9]*)", Pattern.DOTALL);

    private RingPoints() {}

    static void plain(String name, int count, LongConsumer sink) {
        long seed = Hashes.ofName(name, NAME_SEED);
        for (int point = 0; point < count; point++) {
            sink.accept(Hashes.nth(seed, point));
        }
    }

    /** The little-endian words of the MD5 digests of name-0, name-1 and so on. */
    static void ketama(String name, int count, LongConsumer sink) {
        MessageDigest md5 = KeyScratch.newMd5();
        for (int digest = 0; digest < count / PER_DIGEST; digest++) {
            ByteBuffer words = ByteBuffer.wrap(md5.digest((name + "-" + digest).getBytes(UTF_8)))
                    .order(LITTLE_ENDIAN);
            while (words.hasRemaining()) {
                sink.accept(KeyHash.widen(words.getInt()));
            }
        }
    }

    /** A chain: each point is the CRC-32 of the host, a zero byte, the port and the point before. */
    static void nginx(String name, int count, LongConsumer sink) {
        byte[] server = hostZeroPort(name).getBytes(UTF_8);
        ByteBuffer input = ByteBuffer.allocate(server.length + Integer.BYTES)
                .order(LITTLE_ENDIAN)
                .put(server);
        CRC32 crc = new CRC32();
        for (int point = 0; point < count; point++) {
            crc.reset();
            crc.update(input.array());
            input.putInt(server.length, (int) crc.getValue());
            sink.accept(KeyHash.widen((int) crc.getValue()));
        }
    }

    /** An IPv6 host keeps its brackets; a socket's path, or a name with no port, is all host. */
    private static String hostZeroPort(String name) {
        if (name.regionMatches(true, 0, UNIX, 0, UNIX.length())) {
            return name.substring(UNIX.length()) + '\0';
        }
        Matcher parts = HOST_AND_PORT.matcher(name);
        return parts.matches() ? parts.group(1) + '\0' + parts.group(2) : name + '\0';
    }
}
