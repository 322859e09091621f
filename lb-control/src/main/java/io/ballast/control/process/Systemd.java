package io.ballast.control.process;

import com.sun.jna.LastErrorException;
import com.sun.jna.Library;
import com.sun.jna.Native;
import com.sun.jna.Platform;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The notifications of sd_notify(3). They are Unix datagrams, which the JDK cannot send. */
final class Systemd {
    private static final Logger LOG = LoggerFactory.getLogger(Systemd.class);

    private static final short AF_UNIX = 1;
    private static final int SOCK_DGRAM_CLOEXEC = 2 | 0x80000;
    private static final int SOL_SOCKET = 1;
    private static final int SO_SNDTIMEO = 21;
    private static final long SEND_TIMEOUT_SECONDS = 5;

    private Systemd() {}

    /**
     * Tells the service manager, if there is one, of a state such as {@code READY=1}. Never throws. Waits a few seconds
     * at most, and only if the manager's queue is full.
     *
     * <p>The unit believes all its processes, so one that has handed over, or failed to take over, must not say {@code
     * STOPPING=1}: systemd would stop the one that serves.
     */
    static void notify(String state) {
        send(System.getenv("NOTIFY_SOCKET"), state);
    }

    /** Returns whether the datagram was sent. The socket is a path, or {@code @} and an abstract name. */
    static boolean send(@Nullable String socket, String state) {
        if (socket == null || socket.isEmpty()) {
            return false;
        }
        try {
            sendDatagram(address(socket), state.getBytes(StandardCharsets.UTF_8));
            return true;
        } catch (RuntimeException | LinkageError e) {
            LOG.warn("cannot send {} to systemd at NOTIFY_SOCKET={}: {}", state, socket, e.getMessage());
            return false;
        }
    }

    /** A sockaddr_un with no padding, which would count as part of an abstract name. */
    private static byte[] address(String socket) {
        byte[] name = socket.getBytes(StandardCharsets.UTF_8);
        if (name[0] == '@') {
            name[0] = 0;
        }
        return ByteBuffer.allocate(Short.BYTES + name.length)
                .order(ByteOrder.nativeOrder())
                .putShort(AF_UNIX)
                .put(name)
                .array();
    }

    private static void sendDatagram(byte[] address, byte[] message) {
        Libc libc = Native.load(Platform.C_LIBRARY_NAME, Libc.class);
        int fd = libc.socket(AF_UNIX, SOCK_DGRAM_CLOEXEC, 0);
        try {
            libc.setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, new long[] {SEND_TIMEOUT_SECONDS, 0}, 2 * Long.BYTES);
            libc.sendto(fd, message, message.length, 0, address, address.length);
        } finally {
            libc.close(fd);
        }
    }

    /** JNA turns errno into an exception where one is declared. */
    private interface Libc extends Library {
        int socket(int domain, int type, int protocol) throws LastErrorException;

        int setsockopt(int fd, int level, int option, long[] value, int length) throws LastErrorException;

        long sendto(int fd, byte[] message, long length, int flags, byte[] address, int addressLength)
                throws LastErrorException;

        int close(int fd);
    }
}
