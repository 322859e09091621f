package io.ballast.control.health;

import io.ballast.control.config.ProxyProtocolConfig.Version;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelFactory;
import io.netty.channel.EventLoop;
import io.netty.util.concurrent.Future;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One attempt to connect, on the event loop. It reports once, unless it is abandoned.
 *
 * <p>The timeout runs as a chain of short timers. Time for which the loop was held up is thus never charged to the
 * backend, and a timer that fires very late reveals a pause, which voids the timeout.
 */
final class TcpProbe {
    private static final int SLICES = 4;
    private static final long SHORTEST_PAUSE_NS = TimeUnit.MILLISECONDS.toNanos(100);

    // Both headers say that the connection is the proxy's own, and stands for no client.
    private static final byte[] V1_UNKNOWN = "PROXY UNKNOWN\r\n".getBytes(StandardCharsets.US_ASCII);
    private static final byte[] V2_LOCAL = "\r\n\r\n\0\r\nQUIT\n\040\0\0\0".getBytes(StandardCharsets.US_ASCII);

    private final EventLoop loop;
    private final Check check;
    private final Consumer<ProbeResult> listener;
    private @Nullable Channel channel;
    private @Nullable Future<?> timer;
    private boolean paused;
    private boolean ended;

    TcpProbe(EventLoop loop, Check check, Consumer<ProbeResult> listener) {
        this.loop = loop;
        this.check = check;
        this.listener = listener;
    }

    void start(ChannelFactory<? extends Channel> sockets) {
        Channel socket;
        try {
            socket = sockets.newChannel();
        } catch (ChannelException e) {
            end(ProbeResult.notSent(SocketErrors.describe(e)));
            return;
        }
        channel = socket;
        socket.config()
                .setAllocator(UnpooledByteBufAllocator.DEFAULT)
                .setAutoRead(false)
                .setConnectTimeoutMillis(0);
        loop.register(socket).addListener(registered -> {
            if (!registered.isSuccess()) {
                end(ProbeResult.notSent(SocketErrors.describe(registered.cause())));
            } else if (!ended) {
                waitSlices(SLICES);
                socket.connect(check.target()).addListener(connected -> onConnect(socket, connected));
            }
        });
    }

    @SuppressWarnings("FutureReturnValueIgnored") // A failed close leaves nothing to do.
    void abandon() {
        ended = true;
        if (timer != null) {
            timer.cancel(false);
        }
        if (channel != null && channel.isRegistered()) {
            channel.close();
        }
    }

    private void onConnect(Channel socket, Future<?> connected) {
        if (!connected.isSuccess()) {
            end(SocketErrors.classify(connected.cause()));
        } else if (check.target().equals(socket.localAddress())) {
            // With no listener on a local port in the ephemeral range, TCP may connect a socket to itself.
            end(ProbeResult.failed("connection refused"));
        } else if (check.proxyHeader().isEmpty()) {
            end(ProbeResult.PASSED);
        } else {
            byte[] header = check.proxyHeader().get() == Version.V1 ? V1_UNKNOWN : V2_LOCAL;
            socket.writeAndFlush(Unpooled.wrappedBuffer(header))
                    .addListener(
                            sent -> end(sent.isSuccess() ? ProbeResult.PASSED : SocketErrors.classify(sent.cause())));
        }
    }

    private void waitSlices(int remaining) {
        long sliceNs = check.timeout().toNanos() / SLICES;
        long dueNs = loop.ticker().nanoTime() + sliceNs;
        Runnable onTime = () -> {
            paused |= loop.ticker().nanoTime() - dueNs > Math.max(sliceNs, SHORTEST_PAUSE_NS);
            if (remaining > 1) {
                waitSlices(remaining - 1);
            } else if (paused) {
                end(new ProbeResult(ProbeResult.Outcome.INTERRUPTED, "the balancer was paused"));
            } else {
                end(ProbeResult.failed("no answer within " + check.timeout().toMillis() + " ms"));
            }
        };
        timer = loop.schedule(onTime, sliceNs, TimeUnit.NANOSECONDS);
    }

    private void end(ProbeResult result) {
        if (!ended) {
            abandon();
            listener.accept(result);
        }
    }
}
