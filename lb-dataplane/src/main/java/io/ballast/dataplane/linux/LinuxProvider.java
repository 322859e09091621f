package io.ballast.dataplane.linux;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.buffer.ChunkPool;
import io.ballast.dataplane.socket.Port;
import io.ballast.dataplane.socket.Transport;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.uring.IoUring;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Makes io_uring or epoll transports, where this machine has them. */
public final class LinuxProvider implements Transport.Provider {
    private final boolean ring;

    private LinuxProvider(boolean ring) {
        this.ring = ring;
    }

    /** Fails with the reason if io_uring cannot be used. */
    public static LinuxProvider ioUring() throws IOException {
        require(IoUring.unavailabilityCause());
        require(Epoll.unavailabilityCause()); // its library has splice
        if (!IoUring.isRegisterBufferRingSupported()) {
            throw new IOException("the kernel has no buffer rings, which came with Linux 5.19");
        }
        return new LinuxProvider(true);
    }

    /** Fails with the reason if epoll cannot be used. */
    public static LinuxProvider epoll() throws IOException {
        require(Epoll.unavailabilityCause());
        return new LinuxProvider(false);
    }

    private static void require(@Nullable Throwable obstacle) throws IOException {
        if (obstacle != null) {
            throw new IOException(obstacle.getMessage(), obstacle);
        }
        try {
            Errno.describe(Errno.EAGAIN);
        } catch (LinkageError e) {
            throw new IOException("the C library cannot be called: " + e.getMessage(), e);
        }
    }

    @Override
    public Port bind(Endpoint endpoint, int workers) throws IOException {
        return LinuxPort.bind(endpoint, workers);
    }

    @Override
    public Port inherit(List<Integer> descriptors) {
        return LinuxPort.inherit(descriptors);
    }

    @Override
    public Transport open(ChunkPool chunks) throws IOException {
        return ring ? new UringTransport(chunks) : new EpollTransport(chunks);
    }
}
