package io.ballast.dataplane.nftables;

import static io.ballast.dataplane.sys.NetlinkAttributes.encode;
import static io.ballast.dataplane.sys.NetlinkAttributes.join;

import java.nio.ByteBuffer;

/**
 * Something that a rule can load from a packet or its flow. The numbers are those of {@code linux/netfilter/nf_tables.h}.
 *
 * @param expression the kernel's name for what loads it
 * @param selector that expression's attributes, but for the register
 */
record Field(String expression, ByteBuffer selector, int bytes) {
    private static final int NETWORK_HEADER = 1;
    private static final int TRANSPORT_HEADER = 2;
    private static final int ORIGINAL_DIRECTION = 0;

    static final Field FAMILY = keyed("meta", 15, 1);
    static final Field PROTOCOL = keyed("meta", 16, 1);
    static final Field INPUT_TYPE = keyed("meta", 8, 2);
    static final Field DIRECTION = keyed("ct", 1, 1);
    static final Field STATUS = keyed("ct", 2, 4);
    static final Field SOURCE_PORT = payload(TRANSPORT_HEADER, 0, 2);
    static final Field DESTINATION_PORT = payload(TRANSPORT_HEADER, 2, 2);
    static final Field TCP_FLAGS = payload(TRANSPORT_HEADER, 13, 1);
    static final Field ORIGINAL_DESTINATION_PORT = original(12, 2);

    static Field source(Family family) {
        return payload(NETWORK_HEADER, family.sourceOffset(), family.addressBytes());
    }

    static Field destination(Family family) {
        return payload(NETWORK_HEADER, family.sourceOffset() + family.addressBytes(), family.addressBytes());
    }

    /** That of the flow's first packet, before it was translated. Loading it ends the rule for a flow of the other family. */
    static Field originalDestination(Family family) {
        return original(family == Family.IPV4 ? 20 : 22, family.addressBytes());
    }

    /** Each field starts a register of four bytes. */
    int registers() {
        return (bytes + Integer.BYTES - 1) / Integer.BYTES;
    }

    private static Field payload(int header, int offset, int bytes) {
        return new Field(
                "payload", ByteBuffer.wrap(join(encode(2, header), encode(3, offset), encode(4, bytes))), bytes);
    }

    private static Field keyed(String expression, int key, int bytes) {
        return new Field(expression, ByteBuffer.wrap(encode(2, key)), bytes);
    }

    private static Field original(int key, int bytes) {
        return new Field(
                "ct", ByteBuffer.wrap(join(encode(2, key), encode(3, new byte[] {ORIGINAL_DIRECTION}))), bytes);
    }
}
