package io.ballast.dataplane.proxy.transport.linux;

import static java.util.Objects.requireNonNull;

import io.netty.channel.IoEvent;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoHandle;
import io.netty.channel.epoll.EpollIoOps;
import io.netty.channel.unix.FileDescriptor;
import io.netty.channel.uring.IoUringIoEvent;
import io.netty.channel.uring.IoUringIoHandle;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * Runs a callback after each poll for as long as a descriptor has a datagram or an error. So no receive has to find the
 * socket empty, but a callback that takes nothing keeps the worker busy.
 *
 * <p>The poll itself only queues the watch. Netty stays in a poll of io_uring while its handlers submit operations that
 * complete, so a busy socket would hold up all else.
 */
abstract class ReadWatch {
    private final Queue<ReadWatch> ready;
    private final Runnable onReadable;

    @Nullable
    IoRegistration registration;

    boolean suspended;

    private ReadWatch(Queue<ReadWatch> ready, Runnable onReadable) {
        this.ready = ready;
        this.onReadable = onReadable;
    }

    /** After each poll, the caller must take every watch from {@code ready} and {@link #deliver} it. */
    static ReadWatch start(LinuxTransport transport, Queue<ReadWatch> ready, int fd, Runnable onReadable)
            throws IOException {
        return transport instanceof UringTransport ring
                ? new Uring(ring.ops, ready, fd, onReadable).start(ring)
                : new Epoll(ready, fd, onReadable).start(transport);
    }

    final void onEvent() {
        ready.add(this);
    }

    void deliver() {
        if (isWanted()) {
            onReadable.run();
        }
    }

    final boolean isWanted() {
        return !suspended && registration().isValid();
    }

    final IoRegistration registration() {
        return requireNonNull(registration);
    }

    /** No callback runs while it is suspended. */
    abstract void suspend(boolean nowSuspended);

    /** Call before the descriptor is closed. No callback follows. */
    abstract void close();

    /** A level-triggered registration. */
    private static final class Epoll extends ReadWatch implements EpollIoHandle {
        /** An empty mask would not silence an error, and Netty would drop the registration for it. */
        private static final EpollIoOps SUSPENDED = EpollIoOps.EPOLLIN.with(EpollIoOps.EPOLLET);

        private final FileDescriptor descriptor;

        Epoll(Queue<ReadWatch> ready, int fd, Runnable onReadable) {
            super(ready, onReadable);
            this.descriptor = new FileDescriptor(fd);
        }

        ReadWatch start(LinuxTransport transport) throws IOException {
            registration = transport.register(this);
            try {
                registration.submit(EpollIoOps.EPOLLIN);
            } catch (UncheckedIOException e) {
                close();
                throw new IOException(e.getMessage(), e);
            }
            return this;
        }

        @Override
        public void handle(IoRegistration source, IoEvent event) {
            onEvent();
        }

        @Override
        public FileDescriptor fd() {
            return descriptor;
        }

        @Override
        void suspend(boolean nowSuspended) {
            suspended = nowSuspended;
            registration().submit(suspended ? SUSPENDED : EpollIoOps.EPOLLIN);
        }

        @Override
        public void close() {
            registration().cancel();
        }
    }

    /** One poll after another, since a multishot poll is edge-triggered. */
    private static final class Uring extends ReadWatch implements IoUringIoHandle {
        private final UringOps ops;
        private final int fd;
        private long token;
        private boolean polling;

        Uring(UringOps ops, Queue<ReadWatch> ready, int fd, Runnable onReadable) {
            super(ready, onReadable);
            this.ops = ops;
            this.fd = fd;
        }

        ReadWatch start(UringTransport transport) throws IOException {
            registration = transport.register(this);
            poll();
            return this;
        }

        private void poll() {
            if (!polling && isWanted()) {
                polling = true;
                token = registration().submit(ops.poll(fd, UringOps.POLL_IN));
            }
        }

        @Override
        public void handle(IoRegistration source, IoEvent event) {
            if (((IoUringIoEvent) event).opcode() == UringOps.POLL) {
                polling = false;
                onEvent();
            }
        }

        @Override
        void deliver() {
            try {
                super.deliver();
            } finally {
                poll();
            }
        }

        @Override
        void suspend(boolean nowSuspended) {
            suspended = nowSuspended;
            poll();
        }

        @Override
        public void close() {
            if (polling) {
                registration().submit(ops.cancel(token));
            }
            registration().cancel();
        }
    }
}
