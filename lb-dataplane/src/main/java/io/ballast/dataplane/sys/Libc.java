package io.ballast.dataplane.sys;

import com.sun.jna.Native;
import com.sun.jna.Platform;
import com.sun.jna.Pointer;
import org.jspecify.annotations.Nullable;

/**
 * The system calls that Netty lacks, or offers only with garbage or exceptions. Pointers are passed as addresses. The
 * constants are those of x86-64 and aarch64, which agree.
 */
public final class Libc {
    public static final int AF_UNIX = 1;
    public static final int AF_INET = 2;
    public static final int AF_INET6 = 10;
    public static final int AF_NETLINK = 16;
    public static final int SOCK_STREAM = 1;
    public static final int SOCK_DGRAM = 2;
    public static final int SOCK_RAW = 3;
    public static final int CLOEXEC = 0x80000;
    public static final int NONBLOCK_CLOEXEC = 0x800 | CLOEXEC;

    public static final int SOL_SOCKET = 1;
    public static final int IPPROTO_IP = 0;
    public static final int IP_PKTINFO = 8;
    public static final int IP_RECVERR = 11;
    public static final int IP_BIND_ADDRESS_NO_PORT = 24;
    public static final int SO_REUSEADDR = 2;
    public static final int SO_ERROR = 4;

    public static final int SO_SNDBUF = 7;
    public static final int SO_RCVBUF = 8;
    public static final int SO_KEEPALIVE = 9;
    public static final int SO_LINGER = 13;
    public static final int SO_REUSEPORT = 15;
    public static final int SO_RCVTIMEO = 20;
    public static final int SO_SNDTIMEO = 21;
    public static final int SCM_RIGHTS = 1;
    public static final int SO_MEMINFO = 55;
    public static final int IPPROTO_TCP = 6;
    public static final int TCP_NODELAY = 1;
    public static final int TCP_DEFER_ACCEPT = 9;
    public static final int TCP_KEEPIDLE = 4;
    public static final int TCP_KEEPINTVL = 5;
    public static final int TCP_KEEPCNT = 6;
    public static final int TCP_INFO = 11;

    public static final int TCP_NOTSENT_LOWAT = 25;
    public static final int TCP_INQ = 36;
    public static final int TCP_SYN_SENT = 2;
    public static final int TCP_CLOSE = 7;
    public static final int IPPROTO_UDP = 17;
    public static final int UDP_SEGMENT = 103;
    public static final int IPPROTO_IPV6 = 41;
    public static final int IPV6_RECVERR = 25;
    public static final int IPV6_V6ONLY = 26;
    public static final int IPV6_RECVPKTINFO = 49;
    public static final int IPV6_PKTINFO = 50;

    public static final int MSG_DONTWAIT = 0x40;
    public static final int MSG_ERRQUEUE = 0x2000;
    public static final int MSG_NOSIGNAL = 0x4000;

    public static final int F_SETPIPE_SZ = 1031;
    public static final int MSG_CTRUNC = 0x8;
    public static final int MSG_CMSG_CLOEXEC = 0x40000000;
    public static final int SHUT_RD = 0;
    public static final int SHUT_WR = 1;
    public static final int SIOCOUTQ = 0x5411;
    public static final int SIOCOUTQNSD = 0x894B;
    public static final short POLLIN = 1;
    public static final int RLIMIT_MEMLOCK = 8;

    static {
        Native.register(Libc.class, Platform.C_LIBRARY_NAME);
    }

    private Libc() {}

    /** Turns a result of -1 into the negated errno, which is how io_uring reports too. */
    public static int result(long returned) {
        return returned < 0 ? -Native.getLastError() : (int) returned;
    }

    public static native int socket(int domain, int type, int protocol);

    public static native int bind(int fd, long address, int length);

    public static native int bind(int fd, byte[] address, int length);

    public static native int listen(int fd, int backlog);

    public static native int accept4(int fd, long address, long length, int flags);

    public static native int connect(int fd, long address, int length);

    public static native int connect(int fd, byte[] address, int length);

    public static native long sendmsg(int fd, long message, int flags);

    public static native long recvmsg(int fd, long message, int flags);

    public static native int sendmmsg(int fd, long messages, int count, int flags);

    public static native int recvmmsg(int fd, long messages, int count, int flags, long timeout);

    public static native int getsockname(int fd, long address, long length);

    public static native int getpeername(int fd, long address, long length);

    public static native int getpagesize();

    public static native int setsockopt(int fd, int level, int option, long value, int length);

    public static native int getsockopt(int fd, int level, int option, long value, long length);

    public static native long read(int fd, long buffer, long length);

    public static native long recv(int fd, long buffer, long length, int flags);

    public static native long write(int fd, byte[] bytes, long length);

    public static native int pipe2(int[] ends, int flags);

    public static native int fcntl(int fd, int command, long argument);

    public static native int shutdown(int fd, int how);

    public static native int ioctl(int fd, long request, long argument);

    public static native int poll(long descriptors, long count, int timeoutMs);

    public static native int getrlimit(int resource, long[] softAndHard);

    public static native int close(int fd);

    public static native long mmap(long address, long length, int protection, int flags, int fd, long offset);

    public static native int munmap(long address, long length);

    public static native long syscall(long number, long first, long second, long third, long fourth);

    public static native long syscall(long number, long first, byte[] second);

    public static native String strerror(int errno);

    /** A {@code struct passwd}, which begins with the name. */
    public static native @Nullable Pointer getpwuid(int uid);
}
