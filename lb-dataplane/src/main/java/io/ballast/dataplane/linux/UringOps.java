package io.ballast.dataplane.linux;

import io.netty.channel.uring.IoUringIoOps;

/** The io_uring operations in use. A completion is told from others by its opcode, and a poll also by its mask. */
final class UringOps {
    static final byte POLL = 6;
    static final byte CANCEL = 14;
    static final byte CLOSE = 19;
    static final byte SEND = 26;
    static final byte RECEIVE = 27;

    static final short POLL_IN = 0x1;
    static final short POLL_OUT = 0x4;
    static final int POLL_ERROR_OR_HANG_UP = 0x8 | 0x10;

    /** In a completion's flags: a buffer was used, and the upper half is its id. */
    static final int HAS_BUFFER = 1;

    private static final byte SELECT_BUFFER = 32;
    private static final short POLL_FIRST = 1;
    private static final byte NO_FLAGS = 0;
    private static final short NONE = 0;

    private UringOps() {}

    /** Waits for bytes, and only then takes a buffer from the ring. */
    static IoUringIoOps receive(int fd) {
        return new IoUringIoOps(RECEIVE, SELECT_BUFFER, POLL_FIRST, fd, 0, 0, 0, 0, 0L, BufferRing.GROUP, NONE, 0, 0);
    }

    static IoUringIoOps send(int fd, long address, int length) {
        return plain(SEND, fd, address, length, Libc.MSG_NOSIGNAL, NONE);
    }

    static IoUringIoOps poll(int fd, short mask) {
        return plain(POLL, fd, 0, 0, mask, mask);
    }

    static IoUringIoOps cancel(long token) {
        return plain(CANCEL, -1, token, 0, 0, NONE);
    }

    static IoUringIoOps close(int fd) {
        return plain(CLOSE, fd, 0, 0, 0, NONE);
    }

    private static IoUringIoOps plain(byte opcode, int fd, long address, int length, int flags, long tag) {
        return new IoUringIoOps(opcode, NO_FLAGS, NONE, fd, 0, address, length, flags, tag, NONE, NONE, 0, 0);
    }
}
