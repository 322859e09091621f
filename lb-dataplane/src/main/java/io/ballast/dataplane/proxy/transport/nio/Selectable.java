package io.ballast.dataplane.proxy.transport.nio;

import io.netty.channel.IoEvent;
import io.netty.channel.IoRegistration;
import io.netty.channel.ManualIoEventLoop;
import io.netty.channel.nio.NioIoEvent;
import io.netty.channel.nio.NioIoHandle;
import io.netty.channel.nio.NioIoOps;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A channel whose interests are one-shot. One that has fired is withdrawn, unless the callback asks for it again. */
abstract class Selectable implements NioIoHandle {
    private @Nullable IoRegistration registration;
    private int wanted;
    private int submitted;

    abstract void onReady(int operations);

    @Override
    public abstract void close();

    final void register(ManualIoEventLoop loop) throws IOException {
        Future<IoRegistration> registered = loop.register(this);
        if (!registered.isSuccess()) {
            throw new IOException("cannot register with the event loop", registered.cause());
        }
        registration = registered.getNow();
    }

    final void want(int operation) {
        wanted |= operation;
        if ((submitted & operation) == 0) {
            submitInterests();
        }
    }

    final void deregister() {
        if (registration != null) {
            registration.cancel();
            registration = null;
        }
    }

    @Override
    public final void handle(IoRegistration source, IoEvent event) {
        int ready = ((NioIoEvent) event).ops().value() & wanted;
        wanted &= ~ready;
        onReady(ready);
        if (wanted != submitted) {
            submitInterests();
        }
    }

    private void submitInterests() {
        if (registration != null && selectableChannel().isOpen()) {
            submitted = wanted;
            registration.submit(NioIoOps.valueOf(wanted));
        }
    }
}
