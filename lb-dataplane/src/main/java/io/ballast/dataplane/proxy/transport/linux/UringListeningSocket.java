package io.ballast.dataplane.proxy.transport.linux;

import static java.util.Objects.requireNonNull;

import io.netty.channel.IoEvent;
import io.netty.channel.IoRegistration;
import io.netty.channel.uring.IoUringIoEvent;
import io.netty.channel.uring.IoUringIoHandle;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A listening socket that the ring polls. */
final class UringListeningSocket extends LinuxListeningSocket implements IoUringIoHandle {
    private final UringOps ops;
    private @Nullable IoRegistration registration;
    private long pollToken;

    UringListeningSocket(UringTransport transport, LinuxListenerGroup group, int share, Runnable onClient) {
        super(transport, group, share, onClient);
        this.ops = transport.ops;
    }

    void register(UringTransport transport) throws IOException {
        registration = transport.register(this);
    }

    @Override
    void awaitClient(boolean drained) {
        pollToken = requireNonNull(registration).submit(ops.poll(fd, UringOps.POLL_IN));
    }

    @Override
    public void handle(IoRegistration source, IoEvent event) {
        if (((IoUringIoEvent) event).opcode() == UringOps.POLL && source.isValid()) {
            onReady();
        }
    }

    @Override
    public void detach() {
        requireNonNull(registration).submit(ops.cancel(pollToken));
        registration.cancel();
    }

    @Override
    public void close() {
        detach();
    }
}
