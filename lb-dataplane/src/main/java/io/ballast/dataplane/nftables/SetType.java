package io.ballast.dataplane.nftables;

import static io.ballast.dataplane.sys.NetlinkAttributes.encode;
import static io.ballast.dataplane.sys.NetlinkAttributes.join;
import static io.ballast.dataplane.sys.NetlinkAttributes.nest;

import io.ballast.dataplane.forward.ListenAddress;
import io.ballast.dataplane.model.Protocol;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.concurrent.TimeUnit;

/**
 * The declaration of a set or a map, but for its name. The numbers are those of {@code linux/netfilter/nf_tables.h}.
 * The kernel only stores the types and the user data: they are what {@code nft} would have written, so that it can list
 * the table.
 */
record SetType(ByteBuffer attributes) {
    private static final int FLAGS = 3;
    private static final int KEY_TYPE = 4;
    private static final int KEY_BYTES = 5;
    private static final int DATA_TYPE = 6;
    private static final int DATA_BYTES = 7;
    private static final int DESCRIPTION = 9;
    private static final int TIMEOUT = 11;
    private static final int COLLECTION_INTERVAL = 12;
    private static final int USER_DATA = 13;
    private static final int EXPRESSION = 17;

    private static final int INTERVALS = 0x4;
    private static final int MAP = 0x8;
    private static final int EXPIRES = 0x10;
    private static final int UPDATED_BY_RULES = 0x20;

    private static final int VERDICT = 0xFFFFFF00;
    private static final int INTEGER = 4;
    private static final int PROTOCOL = 12;
    private static final int PORT = 13;
    private static final int TYPE_BITS = 6;

    private static final long COUNTER_LIFE_MS = TimeUnit.HOURS.toMillis(1);

    /** Two for each of eight times the flows that conntrack holds by default. */
    private static final int MAX_CONNECTION_ELEMENTS = 1 << 22;

    /** The kernel visits every element to free the expired ones, by default each second. */
    private static final int CONNECTION_COLLECTION_MS = 20_000;

    /** A set of {@link ListenAddress} keys. */
    static SetType addresses(Family family) {
        return of(0, addressKey(family));
    }

    /** A map from those to chains. */
    static SetType dispatch(Family family) {
        return of(MAP, addressKey(family), encode(DATA_TYPE, VERDICT));
    }

    static SetType ranges(Family family) {
        return of(INTERVALS, encode(KEY_TYPE, address(family)), encode(KEY_BYTES, family.addressBytes()));
    }

    /** A hash table of IP addresses. */
    static SetType hosts(Family family) {
        return of(0, encode(KEY_TYPE, address(family)), encode(KEY_BYTES, family.addressBytes()));
    }

    /** Counters by address and port. Without a size, the set starts small and holds 65,535. */
    static SetType counters(Family family) {
        return of(
                EXPIRES | UPDATED_BY_RULES,
                encode(KEY_TYPE, endpoint(family)),
                encode(KEY_BYTES, family.addressBytes() + Integer.BYTES),
                Rule.duration(TIMEOUT, COUNTER_LIFE_MS),
                Rule.counter(EXPRESSION));
    }

    /** Pairs of a source and a destination, each an address and a port, which expire. It grows as it is filled. */
    static SetType connections(Family family, long lifeMs) {
        return of(
                EXPIRES | UPDATED_BY_RULES,
                encode(KEY_TYPE, endpoint(family) << (2 * TYPE_BITS) | endpoint(family)),
                encode(KEY_BYTES, 2 * (family.addressBytes() + Integer.BYTES)),
                nest(DESCRIPTION, encode(1, MAX_CONNECTION_ELEMENTS)),
                Rule.duration(TIMEOUT, lifeMs),
                encode(COLLECTION_INTERVAL, CONNECTION_COLLECTION_MS));
    }

    /** A map from slots to addresses and ports. With a size, the kernel picks a hash table that never resizes. */
    static SetType slots(Family family, Protocol protocol, int slots) {
        return of(
                MAP,
                encode(KEY_TYPE, INTEGER),
                encode(KEY_BYTES, Integer.BYTES),
                encode(DATA_TYPE, endpoint(family)),
                encode(DATA_BYTES, family.addressBytes() + Integer.BYTES),
                nest(DESCRIPTION, encode(1, slots)),
                encode(USER_DATA, typeOfSlots(family, protocol)));
    }

    /**
     * "typeof numgen inc mod 2 : ip daddr . tcp dport", in the numbers of nft's own expressions. A bare integer has no
     * other spelling.
     */
    private static byte[] typeOfSlots(Family family, Protocol protocol) {
        int numberGenerator = 23;
        int concatenation = 13;
        int payload = 7;
        byte[] address = family == Family.IPV4 ? join(note(0, 12), note(1, 12)) : join(note(0, 13), note(1, 9));
        byte[] port = join(note(0, protocol == Protocol.TCP ? 8 : 6), note(1, 2));
        return join(
                note(0, 1),
                note(1, 0),
                note(3, note(0, numberGenerator), note(1, note(0, 0), note(1, 2), note(2, 0))),
                note(
                        4,
                        note(0, concatenation),
                        note(1, note(0, note(0, payload), note(1, address)), note(1, note(0, payload), note(1, port)))),
                note(6, 0));
    }

    /** An item of user data: its type, its length, and its value. */
    private static byte[] note(int type, byte[]... parts) {
        byte[] value = join(parts);
        return join(new byte[] {(byte) type, (byte) value.length}, value);
    }

    private static byte[] note(int type, int number) {
        return note(
                type,
                ByteBuffer.allocate(Integer.BYTES)
                        .order(ByteOrder.nativeOrder())
                        .putInt(number)
                        .array());
    }

    private static byte[] addressKey(Family family) {
        return join(
                encode(KEY_TYPE, (address(family) << TYPE_BITS | PROTOCOL) << TYPE_BITS | PORT),
                encode(KEY_BYTES, family.addressBytes() + 2 * Integer.BYTES));
    }

    private static int endpoint(Family family) {
        return address(family) << TYPE_BITS | PORT;
    }

    private static int address(Family family) {
        return family == Family.IPV4 ? 7 : 8;
    }

    private static SetType of(int flags, byte[]... more) {
        return new SetType(ByteBuffer.wrap(join(encode(FLAGS, flags), join(more))));
    }
}
