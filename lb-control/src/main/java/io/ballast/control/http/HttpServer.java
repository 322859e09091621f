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
import io.netty.handler.codec.http.HttpDecoderConfig;
import io.netty.handler.codec.http.HttpRequestDecoder;
import io.netty.handler.codec.http.HttpResponseEncoder;
import java.io.IOException;
import java.net.SocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Serves one {@link Site}, one request per connection. Its state belongs to its event loop.
 *
 * <p>At a limit, the oldest slow client is dropped rather than the newest refused. So stalled clients cannot lock out
 * a readiness probe or a scrape.
 */
public final class HttpServer {
    private static final int READ_BYTES = 2048;

    private final Site site;
    private final HttpLimits limits;
    private final List<Exchange> oldestFirst = new ArrayList<>();

    private HttpServer(Site site, HttpLimits limits) {
        this.site = site;
        this.limits = limits;
    }

    /** Binds, from a thread other than the loop. Closing the returned channel stops the accepting. With no address, the channel is bound already. */
    public static Channel listen(
            EventLoop loop,
            ChannelFactory<? extends ServerChannel> channels,
            @Nullable SocketAddress address,
            Site site,
            HttpLimits limits)
            throws IOException {
        HttpServer server = new HttpServer(site, limits);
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
        if (oldestFirst.size() >= limits.connections() && !dropOldest(Exchange::waitsForClient)) {
            channel.close();
            return;
        }
        Exchange exchange = new Exchange(this, channel, site, limits);
        oldestFirst.add(exchange);
        HttpDecoderConfig decoding = new HttpDecoderConfig()
                .setMaxInitialLineLength(limits.headerBytes())
                .setMaxHeaderSize(limits.headerBytes());
        channel.pipeline().addLast(new HttpRequestDecoder(decoding), new HttpResponseEncoder(), exchange);
    }

    /** Called before a reply is sent. One reply alone may be of any size. */
    void makeRoomFor(long replyBytes) {
        boolean dropped = true;
        while (dropped && unsentBytes() + replyBytes > limits.unsentBytes()) {
            dropped = dropOldest(exchange -> exchange.unsentBytes() > 0);
        }
    }

    void forget(Exchange exchange) {
        oldestFirst.remove(exchange);
    }

    private long unsentBytes() {
        return oldestFirst.stream().mapToLong(Exchange::unsentBytes).sum();
    }

    private boolean dropOldest(Predicate<Exchange> eligible) {
        for (Exchange exchange : oldestFirst) {
            if (eligible.test(exchange)) {
                exchange.close();
                return true;
            }
        }
        return false;
    }
}
