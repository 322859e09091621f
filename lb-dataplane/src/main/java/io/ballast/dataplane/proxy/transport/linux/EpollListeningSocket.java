package io.ballast.dataplane.proxy.transport.linux;

import static java.util.Objects.requireNonNull;

import io.netty.channel.IoEvent;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoHandle;
import io.netty.channel.epoll.EpollIoOps;
import io.netty.channel.unix.FileDescriptor;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A listening socket under epoll. */
final class EpollListeningSocket extends LinuxListeningSocket implements EpollIoHandle {
    private static final EpollIoOps MASK = EpollIoOps.EPOLLIN.with(EpollIoOps.EPOLLET);

    private final FileDescriptor descriptor = new FileDescriptor(fd);
    private @Nullable IoRegistration registration;

    EpollListeningSocket(EpollTransport transport, LinuxListenerGroup group, int share, Runnable onClient) {
        super(transport, group, share, onClient);
    }

    void register(EpollTransport transport) throws IOException {
        registration = transport.register(this);
        registration.submit(MASK);
    }

    @Override
    void awaitClient(boolean drained) {
        if (!drained) {
            requireNonNull(registration).submit(MASK); // makes a new edge
        }
    }

    @Override
    public void handle(IoRegistration source, IoEvent event) {
        onReady();
    }

    @Override
    public FileDescriptor fd() {
        return descriptor;
    }

    @Override
    public void detach() {
        requireNonNull(registration).cancel();
    }

    @Override
    public void close() {
        detach();
    }
}
