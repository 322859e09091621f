package io.ballast.dataplane.sys;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.AccessDeniedException;
import java.util.List;
import java.util.function.Consumer;
import org.agrona.BitUtil;
import org.agrona.BufferUtil;

/**
 * A netlink socket to netfilter. One thread at a time may use it.
 *
 * <pre>
 * message: length (4) | type (2) | flags (2) | sequence (4) | port (4) | family (1) | unused (1) | subsystem (2) | attributes
 * </pre>
 */
public final class NetfilterSocket implements Netfilter {
    private static final int NETLINK_NETFILTER = 12;
    private static final int TYPE = 4;
    private static final int SEQUENCE = 8;
    private static final int RESULT = 16;

    private static final int ERROR = 2;
    private static final int DONE = 3;
    private static final int REQUEST = 0x1;
    private static final int ACKNOWLEDGE = 0x4;
    private static final int DUMP = 0x300;

    private static final int BATCH_BEGIN = 16;
    private static final int BATCH_END = 17;
    private static final int NFTABLES = 10;

    private final int fd;
    /** The kernel fills at most 32 KiB at a time. */
    private final ByteBuffer replies = ByteBuffer.allocateDirect(32 * 1024).order(ByteOrder.nativeOrder());

    private final long repliesAddress = BufferUtil.address(replies);
    private int sequence;
    private boolean found;

    /** Kept for the next batch. */
    private byte[] requests = new byte[0];

    public NetfilterSocket() throws IOException {
        fd = Errno.check(Libc.result(Libc.socket(Libc.AF_NETLINK, Libc.SOCK_RAW | Libc.CLOEXEC, NETLINK_NETFILTER)));
    }

    @Override
    public boolean request(int type, int family, byte[] attributes, Consumer<NetlinkAttributes> reply)
            throws IOException {
        send(type, ACKNOWLEDGE, family, attributes);
        for (boolean more = true; more; ) {
            more = readPart(reply);
        }
        return found;
    }

    @Override
    public Dump startDump(int type, int family, byte[] attributes) throws IOException {
        send(type, DUMP, family, attributes);
        return this::readPart;
    }

    @Override
    public void commit(List<Command> batch) throws IOException {
        sendBatch(batch, true);
    }

    /** The kernel rolls back a batch that has no end. */
    @Override
    public void check(List<Command> batch) throws IOException {
        sendBatch(batch, false);
    }

    /** The kernel works on a batch during the write, and replies only with errors, so none is waiting if all went well. */
    private void sendBatch(List<Command> batch, boolean end) throws IOException {
        ByteBuffer out = newRequests(
                2 * HEADER_BYTES + batch.stream().mapToInt(Command::bytes).sum());
        putHeader(out, BATCH_BEGIN, 0, 0, NFTABLES, 0);
        int first = sequence + 1;
        for (Command each : batch) {
            putHeader(
                    out,
                    each.type(),
                    each.flags(),
                    each.family(),
                    0,
                    each.attributes().remaining());
            out.put(each.attributes().duplicate());
        }
        if (end) {
            putHeader(out, BATCH_END, 0, 0, NFTABLES, 0);
        }
        write(out);

        IOException failure = null;
        for (int result = receiveNow(); result != Errno.EAGAIN; result = receiveNow()) {
            // More errors than the socket holds are reported ahead of the first of them.
            if (result != Errno.ENOBUFS
                    && Errno.check(result) > 0
                    && failure == null
                    && replies.getChar(TYPE) == ERROR) {
                int index = replies.getInt(SEQUENCE) - first;
                String what =
                        index >= 0 && index < batch.size() ? batch.get(index).description() : "commit a change";
                failure = index < -1
                        ? null
                        : new IOException("the kernel cannot " + what + ": " + Errno.describe(replies.getInt(RESULT)));
            }
        }
        if (failure != null) {
            throw failure;
        }
    }

    private int receiveNow() {
        return Libc.result(Libc.recv(fd, repliesAddress, replies.capacity(), Libc.MSG_DONTWAIT));
    }

    private void send(int type, int flags, int family, byte[] attributes) throws IOException {
        ByteBuffer out = newRequests(HEADER_BYTES + attributes.length);
        putHeader(out, type, flags, family, 0, attributes.length);
        write(out.put(attributes));
    }

    private ByteBuffer newRequests(int bytes) {
        requests = requests.length >= bytes ? requests : new byte[bytes];
        return ByteBuffer.wrap(requests).order(ByteOrder.nativeOrder());
    }

    private void putHeader(ByteBuffer out, int type, int flags, int family, int subsystem, int attributeBytes) {
        out.putInt(HEADER_BYTES + attributeBytes)
                .putShort((short) type)
                .putShort((short) (REQUEST | flags))
                .putInt(++sequence)
                .putInt(0)
                .put((byte) family)
                .putShort((short) 0)
                .put((byte) subsystem);
    }

    private void write(ByteBuffer out) throws IOException {
        Errno.check(Libc.result(Libc.write(fd, requests, out.position())));
    }

    private boolean readPart(Consumer<NetlinkAttributes> each) throws IOException {
        int result = Libc.result(Libc.read(fd, repliesAddress, replies.capacity()));
        int end = result == Errno.EINTR ? 0 : Errno.check(result);
        for (int at = 0; at < end; at += BitUtil.align(replies.getInt(at), Integer.BYTES)) {
            if (replies.getInt(at + SEQUENCE) != sequence) {
                continue;
            }
            if (replies.getChar(at + TYPE) == ERROR || replies.getChar(at + TYPE) == DONE) {
                found = exists(replies.getInt(at + RESULT));
                return false;
            }
            each.accept(new NetlinkAttributes(replies.slice(at + HEADER_BYTES, replies.getInt(at) - HEADER_BYTES)));
        }
        return true;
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
