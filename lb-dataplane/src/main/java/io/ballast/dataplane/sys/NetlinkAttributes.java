package io.ballast.dataplane.sys;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.function.Consumer;
import org.agrona.BitUtil;

/**
 * A netlink attribute's value, which may be further attributes. One that is absent reads as empty, and as 0.
 *
 * <pre>
 * attribute: length (2) | type (2) | value | padding to 4 bytes        Numbers in values are big-endian.
 * </pre>
 */
public final class NetlinkAttributes {
    private static final int HEADER_BYTES = 4;
    public static final int NESTED = 0x8000;
    private static final int TYPE_MASK = 0x3FFF;
    private static final NetlinkAttributes ABSENT = new NetlinkAttributes(ByteBuffer.allocate(0));

    private final ByteBuffer value;

    NetlinkAttributes(ByteBuffer value) {
        this.value = value.order(ByteOrder.nativeOrder());
    }

    /** A value may have up to 65,531 bytes. */
    public static byte[] encode(int type, byte[] value) {
        assert HEADER_BYTES + value.length <= Character.MAX_VALUE;
        return ByteBuffer.allocate(BitUtil.align(HEADER_BYTES + value.length, Integer.BYTES))
                .order(ByteOrder.nativeOrder())
                .putShort((short) (HEADER_BYTES + value.length))
                .putShort((short) type)
                .put(value)
                .array();
    }

    public static byte[] encode(int type, String text) {
        return encode(type, (text + '\0').getBytes(StandardCharsets.UTF_8));
    }

    public static byte[] encode(int type, int number) {
        return encode(type, ByteBuffer.allocate(Integer.BYTES).putInt(number).array());
    }

    public static byte[] nest(int type, byte[]... attributes) {
        return encode(type | NESTED, join(attributes));
    }

    public static byte[] join(byte[]... attributes) {
        ByteArrayOutputStream joined = new ByteArrayOutputStream();
        Arrays.stream(attributes).forEach(joined::writeBytes);
        return joined.toByteArray();
    }

    public NetlinkAttributes get(int type) {
        for (int at = 0; at < value.limit(); at = after(at)) {
            if ((value.getChar(at + Short.BYTES) & TYPE_MASK) == type) {
                return valueAt(at);
            }
        }
        return ABSENT;
    }

    public void forEach(Consumer<NetlinkAttributes> action) {
        for (int at = 0; at < value.limit(); at = after(at)) {
            action.accept(valueAt(at));
        }
    }

    public boolean isPresent() {
        return value.limit() > 0;
    }

    public long number() {
        long number = 0;
        for (int at = 0; at < value.limit(); at++) {
            number = number << Byte.SIZE | Byte.toUnsignedInt(value.get(at));
        }
        return number;
    }

    public String text() {
        return new String(bytes(), 0, Math.max(0, value.limit() - 1), StandardCharsets.UTF_8);
    }

    public byte[] bytes() {
        byte[] bytes = new byte[value.limit()];
        value.get(0, bytes);
        return bytes;
    }

    private NetlinkAttributes valueAt(int at) {
        return new NetlinkAttributes(value.slice(at + HEADER_BYTES, value.getChar(at) - HEADER_BYTES));
    }

    private int after(int at) {
        return at + BitUtil.align(value.getChar(at), Integer.BYTES);
    }
}
