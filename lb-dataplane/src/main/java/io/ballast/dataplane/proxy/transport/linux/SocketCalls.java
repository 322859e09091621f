package io.ballast.dataplane.proxy.transport.linux;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.address.BackendAddress;
import io.ballast.dataplane.flow.Address;
import io.ballast.dataplane.sys.Libc;
import java.nio.ByteBuffer;
import org.agrona.concurrent.UnsafeBuffer;

/**
 * Socket calls whose arguments lie in native memory. Each thread needs its own. Results are negated errnos on failure.
 *
 * <pre>
 * 0: length (4) | 8: an option's value, or a sockaddr
 * </pre>
 */
public final class SocketCalls {

    private static final int VALUE = 8;
    private static final int PATH = VALUE + 2;

    private final UnsafeBuffer memory = new UnsafeBuffer(ByteBuffer.allocateDirect(128));
    private final long lengthAddress = memory.addressOffset();
    private final long valueAddress = lengthAddress + VALUE;
    private final ByteBuffer dialled = ByteBuffer.allocate(2 * Long.BYTES);

    public int open(Endpoint peerOrSelf) {
        int family = peerOrSelf.address().isIpv4() ? Libc.AF_INET : Libc.AF_INET6;
        return Libc.result(Libc.socket(family, Libc.SOCK_STREAM | Libc.NONBLOCK_CLOEXEC, 0));
    }

    public int bind(int fd, Endpoint endpoint) {
        return Libc.result(Libc.bind(fd, valueAddress, put(endpoint)));
    }

    public int connect(int fd, Endpoint endpoint) {
        IpAddress address = endpoint.address();
        dialled.putLong(0, address.high()).putLong(Long.BYTES, address.low());
        return NettyCalls.connect(fd, !address.isIpv4(), dialled.array(), endpoint.port());
    }

    int connect(int fd, BackendAddress.Unix socket) {
        memory.putShort(VALUE, (short) Libc.AF_UNIX);
        int length = memory.putStringWithoutLengthAscii(PATH, socket.path());
        return Libc.result(Libc.connect(fd, valueAddress, Short.BYTES + length));
    }

    int accept(int fd, Address peer) {
        memory.putInt(0, SocketAddresses.IPV6_LENGTH);
        int accepted = Libc.result(Libc.accept4(fd, valueAddress, lengthAddress, Libc.NONBLOCK_CLOEXEC));
        if (accepted >= 0) {
            get(peer);
        }
        return accepted;
    }

    public void localAddress(int fd, Address local) {
        memory.putInt(0, SocketAddresses.IPV6_LENGTH);
        if (Libc.getsockname(fd, valueAddress, lengthAddress) == 0) {
            get(local);
        }
    }

    /** Returns false if the socket is no longer connected. */
    public boolean peerAddress(int fd, Address peer) {
        memory.putInt(0, SocketAddresses.IPV6_LENGTH);
        boolean connected = Libc.getpeername(fd, valueAddress, lengthAddress) == 0;
        if (connected) {
            get(peer);
        }
        return connected;
    }

    public int setOption(int fd, int level, int option, int value) {
        memory.putInt(VALUE, value);
        return Libc.result(Libc.setsockopt(fd, level, option, valueAddress, Integer.BYTES));
    }

    /** For an option whose value is never negative. */
    int option(int fd, int level, int option) {
        memory.putInt(0, Integer.BYTES);
        int result = Libc.result(Libc.getsockopt(fd, level, option, valueAddress, lengthAddress));
        return result < 0 ? result : memory.getInt(VALUE);
    }

    /** Takes the socket's pending error, or returns 0. */
    int takeError(int fd) {
        int error = option(fd, Libc.SOL_SOCKET, Libc.SO_ERROR);
        return error < 0 ? error : -error;
    }

    private int put(Endpoint endpoint) {
        IpAddress address = endpoint.address();
        return SocketAddresses.put(memory, VALUE, address.high(), address.low(), endpoint.port(), 0);
    }

    private void get(Address address) {
        SocketAddresses.get(memory, VALUE, address);
    }
}
