package io.ballast.dataplane.proxy.transport.linux;

import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.Native;
import io.netty.channel.unix.Socket;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;

/**
 * The calls made for every message or dial, through Netty's JNI, which costs less than JNA. Its public wrappers turn
 * errors into exceptions and confuse EAGAIN with the end of a stream, so these are the functions beneath them. Each
 * returns a count or a negated errno.
 */
final class NettyCalls {
    private static final MethodHandle RECEIVE =
            find(Socket.class, "recvAddress", int.class, long.class, int.class, int.class);
    private static final MethodHandle SEND =
            find(Socket.class, "sendAddress", int.class, long.class, int.class, int.class);
    private static final MethodHandle CONNECT =
            find(Socket.class, "connect", int.class, boolean.class, byte[].class, int.class, int.class);
    private static final MethodHandle DISCONNECT = find(Socket.class, "disconnect", int.class, boolean.class);
    private static final MethodHandle SPLICE =
            find(Native.class, "splice0", int.class, long.class, int.class, long.class, long.class);
    private static final long NO_OFFSET = -1;

    static {
        Epoll.ensureAvailability(); // Loads the library.
    }

    private NettyCalls() {}

    /** Throws a {@link LinkageError} if this version of Netty lacks a function. */
    static void link() {
        // Initialising the class does the work.
    }

    static int receive(int fd, long address, int length) {
        try {
            return (int) RECEIVE.invokeExact(fd, address, 0, length);
        } catch (Throwable e) {
            throw new IllegalStateException(e);
        }
    }

    static int send(int fd, long address, int length) {
        try {
            return (int) SEND.invokeExact(fd, address, 0, length);
        } catch (Throwable e) {
            throw new IllegalStateException(e);
        }
    }

    /** {@code address} has 16 bytes. An IPv4 address is in the last four. */
    static int connect(int fd, boolean ipv6, byte[] address, int port) {
        try {
            return (int) CONNECT.invokeExact(fd, ipv6, address, 0, port);
        } catch (Throwable e) {
            throw new IllegalStateException(e);
        }
    }

    /** Connects to AF_UNSPEC, whatever the socket's family. */
    static int disconnect(int fd) {
        try {
            return (int) DISCONNECT.invokeExact(fd, false);
        } catch (Throwable e) {
            throw new IllegalStateException(e);
        }
    }

    static int splice(int from, int to, int length) {
        try {
            return (int) SPLICE.invokeExact(from, NO_OFFSET, to, NO_OFFSET, (long) length);
        } catch (Throwable e) {
            throw new IllegalStateException(e);
        }
    }

    private static MethodHandle find(Class<?> owner, String name, Class<?>... parameters) {
        try {
            return MethodHandles.privateLookupIn(owner, MethodHandles.lookup())
                    .findStatic(owner, name, MethodType.methodType(int.class, parameters));
        } catch (ReflectiveOperationException e) {
            throw new LinkageError("this version of Netty has no " + name, e);
        }
    }
}
