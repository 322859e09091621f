package io.ballast.control.health;

import io.ballast.dataplane.model.ProxyProtocol;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelFactory;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.EventLoop;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.socket.DuplexChannel;
import io.netty.util.concurrent.Future;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One attempt to connect and to hold the check's protocol, on the event loop. It reports once, unless it is abandoned.
 *
 * <p>The timeout runs as a chain of short timers. Time for which the loop was held up is thus never charged to the
 * backend, and a timer that fires very late reveals a pause, which voids the timeout. A last timer of no length
 * lets the loop poll the socket once more, for an answer that came during a shorter pause.
 */
final class Probe {
    static final int MAX_REPLY_BYTES = 16 * 1024;

    private static final int SLICES = 4;
    private static final long SHORTEST_PAUSE_NS = TimeUnit.MILLISECONDS.toNanos(100);

    // Both headers say that the connection is the proxy's own, and stands for no client.
    private static final String V1_UNKNOWN = "PROXY UNKNOWN\r\n";
    private static final String V2_LOCAL = "\r\n\r\n\0\r\nQUIT\n\040\0\0\0";

    private final EventLoop loop;
    private final Check check;
    private final Consumer<ProbeResult> listener;
    private final @Nullable ProbeProtocol protocol;
    private final StringBuilder reply = new StringBuilder();
    private @Nullable Channel channel;
    private @Nullable Future<?> timer;
    private boolean paused;
    private boolean ended;

    Probe(EventLoop loop, Check check, Consumer<ProbeResult> listener) {
        this.loop = loop;
        this.check = check;
        this.listener = listener;
        this.protocol = ProbeProtocol.of(check);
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
        } else {
            speak(socket);
        }
    }

    private void speak(Channel socket) {
        String header = check.proxyHeader()
                .map(version -> version == ProxyProtocol.Version.V1 ? V1_UNKNOWN : V2_LOCAL)
                .orElse("");
        String request = protocol == null ? header : header + protocol.request();
        if (protocol != null) {
            socket.pipeline().addLast(new Reader(protocol));
            socket.config().setAutoRead(true);
        }
        socket.writeAndFlush(Unpooled.wrappedBuffer(request.getBytes(StandardCharsets.ISO_8859_1)))
                .addListener(sent -> {
                    if (!sent.isSuccess()) {
                        end(SocketErrors.classify(sent.cause()));
                    } else if (protocol == null) {
                        end(ProbeResult.PASSED);
                    }
                });
    }

    private void waitSlices(int remaining) {
        long sliceNs = check.timeout().toNanos() / SLICES;
        long delayNs = remaining > 0 ? sliceNs : 0;
        long dueNs = loop.ticker().nanoTime() + delayNs;
        Runnable onTime = () -> {
            paused |= loop.ticker().nanoTime() - dueNs > Math.max(sliceNs, SHORTEST_PAUSE_NS);
            if (remaining > 0) {
                waitSlices(remaining - 1);
            } else if (paused) {
                end(new ProbeResult(ProbeResult.Outcome.INTERRUPTED, "the balancer was paused"));
            } else {
                end(unanswered("no answer within " + check.timeout().toMillis() + " ms"));
            }
        };
        timer = loop.schedule(onTime, delayNs, TimeUnit.NANOSECONDS);
    }

    /** A reply that came but fell short says more than the way in which it ended. */
    private ProbeResult unanswered(String reason) {
        return protocol == null || reply.isEmpty() ? ProbeResult.failed(reason) : protocol.mismatch(reply.toString());
    }

    private void end(ProbeResult result) {
        boolean unreported = !ended;
        abandon();
        if (unreported) {
            listener.accept(result);
        }
    }

    private final class Reader extends SimpleChannelInboundHandler<ByteBuf> {
        private final ProbeProtocol judge;

        Reader(ProbeProtocol judge) {
            this.judge = judge;
        }

        @Override
        @SuppressWarnings("FutureReturnValueIgnored") // The timeout closes the socket in any case.
        protected void channelRead0(ChannelHandlerContext context, ByteBuf bytes) {
            int length = Math.min(bytes.readableBytes(), MAX_REPLY_BYTES - reply.length());
            reply.append(bytes.readCharSequence(length, StandardCharsets.ISO_8859_1));
            ProbeResult result = ended ? null : judge.judge(reply.toString());
            if (result != null) {
                // Closing now could reset the connection under the rest of the reply, which backends log as an error.
                ended = true;
                ((DuplexChannel) context.channel()).shutdownOutput();
                listener.accept(result);
            }
            if (reply.length() == MAX_REPLY_BYTES) {
                end(ProbeResult.failed("expected " + judge.expected() + " in the first " + MAX_REPLY_BYTES / 1024
                        + " KiB, but got " + Excerpt.of(reply.toString())));
            }
        }

        @Override
        public void channelInactive(ChannelHandlerContext context) {
            end(unanswered("closed without an answer"));
        }

        @Override
        public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
            end(reply.isEmpty() ? SocketErrors.classify(cause) : judge.mismatch(reply.toString()));
        }
    }
}
