package io.ballast.dataplane.proxy.transport.linux;

import io.ballast.dataplane.sys.Libc;

/**
 * Whether this machine may fragment the IPv4 replies of a UDP listener. While it may not, the kernel draws no packet id
 * from its shared table, and marks bursts "don't fragment" as it does single datagrams. So a listener forbids it until
 * a reply is too long for its route. The state is the socket's, and so moves with it in a takeover.
 */
final class FragmentPolicy {
    private static final int IP_MTU_DISCOVER = 10;
    private static final int IF_TOO_LONG = 1;
    private static final int NEVER = 2;

    private FragmentPolicy() {}

    /** Does nothing on a host that has turned the discovery of path MTUs off. */
    static void forbid(SocketCalls calls, int fd) {
        change(calls, fd, IF_TOO_LONG, NEVER);
    }

    /** Returns false if fragments were allowed already. */
    static boolean allow(SocketCalls calls, int fd) {
        return change(calls, fd, NEVER, IF_TOO_LONG);
    }

    private static boolean change(SocketCalls calls, int fd, int from, int to) {
        return calls.option(fd, Libc.IPPROTO_IP, IP_MTU_DISCOVER) == from
                && calls.setOption(fd, Libc.IPPROTO_IP, IP_MTU_DISCOVER, to) == 0;
    }
}
