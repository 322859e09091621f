package io.ballast.dataplane.linux;

import com.sun.jna.Native;
import com.sun.jna.Platform;

/**
 * The system calls that Netty lacks, or offers only with garbage or exceptions. Pointers are passed as addresses. The
 * constants are those of x86-64 and aarch64, which agree.
 */
final class Libc {
    static final int AF_UNIX = 1;
    static final int AF_INET = 2;
    static final int AF_INET6 = 10;
    static final int AF_NETLINK = 16;
    static final int SOCK_STREAM = 1;
    static final int SOCK_RAW = 3;
    static final int CLOEXEC = 0x80000;
    static final int NONBLOCK_CLOEXEC = 0x800 | CLOEXEC;

    static final int SOL_SOCKET = 1;
    static final int SO_REUSEADDR = 2;
    static final int SO_ERROR = 4;
    static final int SO_KEEPALIVE = 9;
    static final int SO_LINGER = 13;
    static final int SO_REUSEPORT = 15;
    static final int SO_RCVTIMEO = 20;
    static final int SO_SNDTIMEO = 21;
    static final int SCM_RIGHTS = 1;
    static final int SO_MEMINFO = 55;
    static final int IPPROTO_TCP = 6;
    static final int TCP_NODELAY = 1;
    static final int TCP_KEEPIDLE = 4;
    static final int TCP_KEEPINTVL = 5;
    static final int TCP_KEEPCNT = 6;
    static final int TCP_INFO = 11;

    static final int TCP_NOTSENT_LOWAT = 25;
    static final int TCP_INQ = 36;
    static final int TCP_SYN_SENT = 2;
    static final int TCP_CLOSE = 7;
    static final int IPPROTO_IPV6 = 41;
    static final int IPV6_V6ONLY = 26;

    static final int MSG_DONTWAIT = 0x40;
    static final int MSG_NOSIGNAL = 0x4000;

    static final int F_SETPIPE_SZ = 1031;
    static final int MSG_CTRUNC = 0x8;
    static final int MSG_CMSG_CLOEXEC = 0x40000000;
    static final int SHUT_RD = 0;
    static final int SHUT_WR = 1;
    static final int SIOCOUTQ = 0x5411;
    static final int SIOCOUTQNSD = 0x894B;
    static final short POLLIN = 1;
    static final int RLIMIT_MEMLOCK = 8;

    static {
        Native.register(Libc.class, Platform.C_LIBRARY_NAME);
    }

    private Libc() {}

    /** Turns a result of -1 into the negated errno, which is how io_uring reports too. */
    static int result(long returned) {
        return returned < 0 ? -Native.getLastError() : (int) returned;
    }

    static native int socket(int domain, int type, int protocol);

    static native int bind(int fd, long address, int length);

    static native int bind(int fd, byte[] address, int length);

    static native int listen(int fd, int backlog);

    static native int accept4(int fd, long address, long length, int flags);

    static native int connect(int fd, long address, int length);

    static native int connect(int fd, byte[] address, int length);

    static native long sendmsg(int fd, long message, int flags);

    static native long recvmsg(int fd, long message, int flags);

    static native int getsockname(int fd, long address, long length);

    static native int setsockopt(int fd, int level, int option, long value, int length);

    static native int getsockopt(int fd, int level, int option, long value, long length);

    static native long read(int fd, long buffer, long length);

    static native long write(int fd, byte[] bytes, long length);

    static native int pipe2(int[] ends, int flags);

    static native int fcntl(int fd, int command, long argument);

    static native int shutdown(int fd, int how);

    static native int ioctl(int fd, long request, long argument);

    static native int poll(long descriptors, long count, int timeoutMs);

    static native int getrlimit(int resource, long[] softAndHard);

    static native int close(int fd);

    static native long syscall(long number, long first, long second, long third, long fourth);

    static native String strerror(int errno);
}
