package io.ballast.dataplane.nio;

import io.ballast.dataplane.linux.SocketCalls;
import java.lang.reflect.Method;
import java.nio.channels.SocketChannel;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Tells how much the kernel still holds for a channel's peer. The JDK cannot, so on Linux this asks the kernel itself.
 * Elsewhere, bytes are taken to be on their way for a second after they were written.
 */
final class SendQueues {
    private static final Logger LOG = LoggerFactory.getLogger(SendQueues.class);
    private static final long PRESUMED_DELIVERY_NS = TimeUnit.SECONDS.toNanos(1);

    private final SocketCalls calls = new SocketCalls();
    private @Nullable Method descriptorOf;

    SendQueues() {
        if (System.getProperty("os.name").equals("Linux")) {
            try {
                Method method = Class.forName("sun.nio.ch.SelChImpl").getMethod("getFDVal");
                method.setAccessible(true);
                calls.unacknowledged(-1);
                descriptorOf = method;
            } catch (ReflectiveOperationException | RuntimeException | LinkageError e) {
                LOG.warn(
                        "cannot read the kernel's send queues, so a slow reader may be taken for idle: {}",
                        e.toString());
            }
        }
    }

    int unacknowledged(SocketChannel channel, long lastWriteNs) {
        if (descriptorOf == null) {
            return System.nanoTime() - lastWriteNs < PRESUMED_DELIVERY_NS ? 1 : 0;
        }
        try {
            return calls.unacknowledged((int) descriptorOf.invoke(channel));
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException(e);
        }
    }
}
