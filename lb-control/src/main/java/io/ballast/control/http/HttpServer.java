package io.ballast.control.http;

import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFactory;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.FixedRecvByteBufAllocator;
import io.netty.channel.ServerChannel;
import io.netty.channel.epoll.EpollSocketChannel;
import io.netty.handler.codec.http.HttpDecoderConfig;
import io.netty.handler.codec.http.HttpRequestDecoder;
import io.netty.handler.codec.http.HttpResponseEncoder;
import java.io.IOException;
import java.net.SocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * Serves one {@link HttpHandler}, one request per connection. Its state belongs to its event loop.
 *
 * <p>At a limit, only a client that is idle or has stopped reading is dropped. So such clients cannot lock out a
 * readiness probe or a scrape, and nothing cuts off a client that is reading. A large reply for which there is no room
 * is queued.
 */
public final class HttpServer {
    private static final int READ_BYTES = 2048;
    private static final int KERNEL_UNSENT_BYTES = 128 << 10;
    private static final int SEND_BUFFER_BYTES = 256 << 10;

    private final EventLoop loop;
    private final HttpHandler handler;
    private final HttpLimits limits;
    private final List<HttpExchange> oldestFirst = new ArrayList<>();

    private HttpServer(EventLoop loop, HttpHandler handler, HttpLimits limits) {
        this.loop = loop;
        this.handler = handler;
        this.limits = limits;
    }

    /** Binds, from a thread other than the loop. Closing the returned channel stops the accepting. With no address, the channel is bound already. */
    public static Channel listen(
            EventLoop loop,
            ChannelFactory<? extends ServerChannel> channels,
            @Nullable SocketAddress address,
            HttpHandler handler,
            HttpLimits limits)
            throws IOException {
        HttpServer server = new HttpServer(loop, handler, limits);
        ServerBootstrap bootstrap = new ServerBootstrap()
                .group(loop)
                .channelFactory(channels)
                .option(ChannelOption.ALLOCATOR, UnpooledByteBufAllocator.DEFAULT)
                .childOption(ChannelOption.ALLOCATOR, UnpooledByteBufAllocator.DEFAULT)
                .childOption(ChannelOption.RECVBUF_ALLOCATOR, new FixedRecvByteBufAllocator(READ_BYTES))
                .childOption(ChannelOption.ALLOW_HALF_CLOSURE, true)
                .childHandler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        server.admit(channel);
                    }
                });
        ChannelFuture bound = (address == null ? bootstrap.register() : bootstrap.bind(address)).awaitUninterruptibly();
        if (!bound.isSuccess()) {
            throw new IOException(bound.cause().getMessage(), bound.cause());
        }
        return bound.channel();
    }

    @SuppressWarnings("FutureReturnValueIgnored") // A failed close leaves nothing to do.
    private void admit(Channel channel) {
        assert loop.inEventLoop();
        if (oldestFirst.size() >= limits.connections() && !dropOldest(HttpExchange::isIdleOrStalled)) {
            channel.close();
            return;
        }
        limitKernelQueue(channel);
        HttpExchange exchange = new HttpExchange(this, channel, handler, limits);
        oldestFirst.add(exchange);
        HttpDecoderConfig decoding = new HttpDecoderConfig()
                .setMaxInitialLineLength(limits.headerBytes())
                .setMaxHeaderSize(limits.headerBytes());
        channel.pipeline().addLast(new HttpRequestDecoder(decoding), new HttpResponseEncoder(), exchange);
    }

    /**
     * A reader's progress shows only when the socket takes more, which by default is after megabytes. Where the unsent
     * bytes alone can be limited, the window stays free to grow on a long path.
     */
    private static void limitKernelQueue(Channel channel) {
        if (channel instanceof EpollSocketChannel tcp) {
            tcp.config().setTcpNotSentLowAt(KERNEL_UNSENT_BYTES);
        } else {
            channel.config().setOption(ChannelOption.SO_SNDBUF, SEND_BUFFER_BYTES);
        }
    }

    /** Whether one more large reply may be queued. */
    boolean hasRoomToWait(long replyBytes) {
        return fits(replyBytes, HttpExchange::waitingBytes);
    }

    /** Starts the replies that wait, the oldest client's first, as far as there is room or stalled readers give it up. */
    void startWaitingReplies() {
        assert loop.inEventLoop();
        for (HttpExchange next : List.copyOf(oldestFirst)) {
            if (next.waitingBytes() > 0) {
                if (!makeRoomFor(next.waitingBytes())) {
                    return;
                }
                next.startWaitingReply();
            }
        }
    }

    private boolean makeRoomFor(long replyBytes) {
        while (!fits(replyBytes, HttpExchange::unsentLargeBytes)) {
            if (!dropOldest(exchange -> exchange.unsentLargeBytes() > 0 && exchange.isIdleOrStalled())) {
                return false;
            }
        }
        return true;
    }

    void forget(HttpExchange exchange) {
        assert loop.inEventLoop();
        oldestFirst.remove(exchange);
    }

    /** One reply alone may be of any size. */
    private boolean fits(long replyBytes, ToLongFunction<HttpExchange> held) {
        long heldBytes = oldestFirst.stream().mapToLong(held).sum();
        return heldBytes == 0 || heldBytes + replyBytes <= limits.unsentBytes();
    }

    private boolean dropOldest(Predicate<HttpExchange> eligible) {
        for (HttpExchange exchange : oldestFirst) {
            if (eligible.test(exchange)) {
                exchange.close();
                return true;
            }
        }
        return false;
    }
}
