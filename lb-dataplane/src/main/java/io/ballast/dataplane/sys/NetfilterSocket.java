package io.ballast.dataplane.sys;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.AccessDeniedException;
import java.util.function.Consumer;
import org.agrona.BitUtil;
import org.agrona.BufferUtil;

/**
 * A netlink socket to netfilter. One thread at a time may use it.
 *
 * <pre>
 * message: length (4) | type (2) | flags (2) | sequence (4) | port (4) | family (1) | unused (3) | attributes
 * </pre>
 */
public final class NetfilterSocket implements Netfilter, AutoCloseable {
    private static final int NETLINK_NETFILTER = 12;
    private static final int TYPE = 4;
    private static final int SEQUENCE = 8;
    private static final int RESULT = 16;
    private static final int HEADER_BYTES = 20;
    private static final int ERROR = 2;
    private static final int DONE = 3;
    private static final int REQUEST = 0x1;
    private static final int ACKNOWLEDGE = 0x4;
    private static final int DUMP = 0x300;

    private final int fd;
    /** The kernel fills at most 32 KiB at a time. */
    private final ByteBuffer replies = ByteBuffer.allocateDirect(32 * 1024).order(ByteOrder.nativeOrder());

    private final long repliesAddress = BufferUtil.address(replies);
    private int sequence;

    public NetfilterSocket() throws IOException {
        fd = Errno.check(Libc.result(Libc.socket(Libc.AF_NETLINK, Libc.SOCK_RAW | Libc.CLOEXEC, NETLINK_NETFILTER)));
    }

    @Override
    public boolean request(int type, int family, byte[] attributes, Consumer<NetlinkAttributes> reply)
            throws IOException {
        return exchange(type, ACKNOWLEDGE, family, attributes, reply);
    }

    @Override
    public void dump(int type, int family, byte[] attributes, Consumer<NetlinkAttributes> each) throws IOException {
        exchange(type, DUMP, family, attributes, each);
    }

    private boolean exchange(int type, int flags, int family, byte[] attributes, Consumer<NetlinkAttributes> each)
            throws IOException {
        byte[] request = ByteBuffer.allocate(HEADER_BYTES + attributes.length)
                .order(ByteOrder.nativeOrder())
                .putInt(HEADER_BYTES + attributes.length)
                .putShort((short) type)
                .putShort((short) (REQUEST | flags))
                .putInt(++sequence)
                .putInt(0)
                .put((byte) family)
                .put(HEADER_BYTES, attributes)
                .array();
        Errno.check(Libc.result(Libc.write(fd, request, request.length)));
        while (true) {
            int result = Libc.result(Libc.read(fd, repliesAddress, replies.capacity()));
            int end = result == Errno.EINTR ? 0 : Errno.check(result);
            for (int at = 0; at < end; at += BitUtil.align(replies.getInt(at), Integer.BYTES)) {
                if (replies.getInt(at + SEQUENCE) != sequence) {
                    continue;
                }
                if (replies.getChar(at + TYPE) == ERROR || replies.getChar(at + TYPE) == DONE) {
                    return exists(replies.getInt(at + RESULT));
                }
                each.accept(new NetlinkAttributes(replies.slice(at + HEADER_BYTES, replies.getInt(at) - HEADER_BYTES)));
            }
        }
    }

    private static boolean exists(int result) throws IOException {
        if (result == Errno.EPERM) {
            throw new AccessDeniedException("netfilter");
        }
        return result != Errno.ENOENT && Errno.check(result) == 0;
    }

    @Override
    public void close() {
        Libc.close(fd);
    }
}
