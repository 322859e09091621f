package io.ballast.control.http;

import io.ballast.control.api.ApiError;
import io.ballast.control.api.ApiError.Code;
import io.ballast.control.error.RefusalException;
import io.ballast.control.error.RefusalException.Kind;
import io.ballast.control.time.Countdown;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.DuplexChannel;
import io.netty.handler.codec.TooLongFrameException;
import io.netty.handler.codec.http.DefaultHttpContent;
import io.netty.handler.codec.http.DefaultHttpResponse;
import io.netty.handler.codec.http.HttpContent;
import io.netty.handler.codec.http.HttpMethod;
import io.netty.handler.codec.http.HttpObject;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpResponse;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.LastHttpContent;
import io.netty.handler.codec.http.QueryStringDecoder;
import java.io.ByteArrayOutputStream;
import java.nio.charset.StandardCharsets;
import java.util.ArrayDeque;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One connection's request and reply. Its state belongs to the event loop. */
@SuppressWarnings("FutureReturnValueIgnored") // A write's listener sees its failure, and a close has none to act on.
final class HttpExchange extends SimpleChannelInboundHandler<HttpObject> {
    private static final Logger LOG = LoggerFactory.getLogger(HttpExchange.class);

    /** A reply is written in parts of at most this size, and each that the socket takes is progress. */
    private static final int PART_BYTES = 64 << 10;

    /** A reader without progress for this long may be dropped for another client. */
    private static final long STALL_NS = TimeUnit.SECONDS.toNanos(2);

    private enum Stage {
        READING,
        /** The handler has the request. This counts against the limit even if the client leaves, which bounds the work. */
        ANSWERING,
        /** A large reply is ready, but other replies use up the limit on unsent bytes. */
        WAITING,
        WRITING,
        /** Waiting for the client to close: closing first with unread input would send a reset, which can discard the reply. */
        SENT
    }

    private final HttpServer server;
    private final Channel channel;
    private final HttpHandler handler;
    private final HttpLimits limits;
    private final ByteArrayOutputStream body = new ByteArrayOutputStream();
    private final Queue<byte[]> unsent = new ArrayDeque<>();
    private final Countdown timeout;
    private final Future<?> ticks;
    private Stage stage = Stage.READING;
    private @Nullable HttpRequest head;
    private @Nullable Reply waiting;

    /** Null unless there is more of the reply than {@link #unsent}. */
    private @Nullable BodySource rest;

    private @Nullable CompletableFuture<BodySource.Piece> nextPiece;
    private boolean large;
    private int sentOfPiece;
    private long unsentBytes;
    private boolean inputEnded;

    HttpExchange(HttpServer server, Channel channel, HttpHandler handler, HttpLimits limits) {
        this.server = server;
        this.channel = channel;
        this.handler = handler;
        this.limits = limits;
        this.timeout = new Countdown(limits.timeout(), channel.eventLoop().ticker()::nanoTime);
        this.ticks = channel.eventLoop()
                .scheduleWithFixedDelay(this::tick, timeout.stepNs(), timeout.stepNs(), TimeUnit.NANOSECONDS);
    }

    boolean isIdleOrStalled() {
        return switch (stage) {
            case READING, SENT -> true;
            case ANSWERING, WAITING -> false;
            case WRITING -> timeout.countedNs() >= STALL_NS;
        };
    }

    long unsentLargeBytes() {
        return large ? unsentBytes : 0;
    }

    long waitingBytes() {
        return waiting == null ? 0 : waiting.bodyBytes();
    }

    void startWaitingReply() {
        large = true;
        send(Objects.requireNonNull(waiting));
    }

    void close() {
        assert channel.eventLoop().inEventLoop();
        ticks.cancel(false);
        waiting = null;
        unsent.clear();
        closeRest();
        if (stage != Stage.ANSWERING) {
            server.forget(this);
        }
        channel.close();
    }

    @Override
    protected void channelRead0(ChannelHandlerContext context, HttpObject part) {
        assert channel.eventLoop().inEventLoop();
        if (stage != Stage.READING) {
            return;
        }
        if (part.decoderResult().cause() instanceof TooLongFrameException) {
            refuse(Code.TOO_LARGE, "a request's line and headers may each have " + limits.headerBytes() + " bytes");
        } else if (part.decoderResult().isFailure()) {
            refuse(Code.INVALID, "this is not an HTTP request");
        } else if (part instanceof HttpRequest request) {
            head = request;
        } else if (part instanceof HttpContent piece && head != null) {
            onBody(head, piece);
        }
    }

    private void onBody(HttpRequest request, HttpContent piece) {
        if (body.size() + piece.content().readableBytes() > limits.bodyBytes()) {
            refuse(Code.TOO_LARGE, "a request's body may have " + limits.bodyBytes() + " bytes");
            return;
        }
        body.writeBytes(ByteBufUtil.getBytes(piece.content()));
        if (piece instanceof LastHttpContent) {
            stage = Stage.ANSWERING;
            CompletableFuture.completedFuture(request)
                    .thenApply(this::decode)
                    .thenCompose(handler::answer)
                    .exceptionally(this::errorReply)
                    .thenAcceptAsync(this::sendOrQueue, channel.eventLoop());
        }
    }

    private Request decode(HttpRequest request) {
        QueryStringDecoder target = new QueryStringDecoder(request.uri());
        String method = hasMethod(HttpMethod.HEAD) ? "GET" : request.method().name();
        try {
            return new Request(
                    method,
                    target.path(),
                    target.parameters(),
                    request.headers(),
                    body.toString(StandardCharsets.UTF_8));
        } catch (IllegalArgumentException e) {
            throw new RefusalException(Kind.INVALID, "the URL has a '%' without two hex digits after it; write %25");
        }
    }

    private Reply errorReply(Throwable failure) {
        Throwable cause = failure instanceof CompletionException ? failure.getCause() : failure;
        if (cause instanceof RefusalException refusal) {
            return handler.refusal(ApiError.of(refusal));
        }
        LOG.error("an HTTP request failed", cause);
        return handler.refusal(new ApiError(Code.FAILED, "the balancer could not answer; its log says why"));
    }

    private void refuse(Code code, String message) {
        send(handler.refusal(new ApiError(code, message)));
    }

    /** The reply to a change never waits, because a refusal in its place would say that nothing had changed. */
    private void sendOrQueue(Reply reply) {
        assert channel.eventLoop().inEventLoop();
        if (!channel.isActive()
                || !hasMethod(HttpMethod.GET)
                || reply.rest() != null
                || reply.bodyBytes() <= limits.smallReplyBytes()) {
            send(reply);
        } else if (server.hasRoomToWait(reply.bodyBytes())) {
            stage = Stage.WAITING;
            waiting = reply;
            timeout.restart();
            server.startWaitingReplies();
        } else {
            refuseAsBusy();
        }
    }

    private void refuseAsBusy() {
        refuse(Code.UNAVAILABLE, "other clients are still reading large replies; try again");
    }

    private void send(Reply reply) {
        stage = Stage.WRITING;
        waiting = null;
        rest = reply.rest();
        if (!channel.isActive()) {
            close();
            return;
        }
        timeout.restart();
        if (hasMethod(HttpMethod.HEAD)) {
            closeRest();
        } else {
            unsent.addAll(reply.body());
            unsentBytes = reply.bodyBytes();
            nextPiece = rest == null ? null : rest.next();
        }
        HttpResponse response =
                new DefaultHttpResponse(HttpVersion.HTTP_1_1, HttpResponseStatus.valueOf(reply.status()));
        reply.headers().forEach(response.headers()::set);
        if (reply.rest() == null) {
            response.headers().set("content-length", reply.bodyBytes());
        } else if (rest != null && head != null && !head.protocolVersion().equals(HttpVersion.HTTP_1_0)) {
            response.headers().set("transfer-encoding", "chunked");
        }
        response.headers().set("x-content-type-options", "nosniff").set("connection", "close");
        channel.write(response);
        sendNextPart();
    }

    /** One part at a time, because the transport copies whatever it is given into native memory. */
    private void sendNextPart() {
        byte[] piece = unsent.peek();
        if (piece == null && nextPiece != null) {
            nextPiece.whenCompleteAsync(this::onPiece, channel.eventLoop());
            return;
        }
        int length = piece == null ? 0 : Math.min(PART_BYTES, piece.length - sentOfPiece);
        HttpContent content = piece == null
                ? LastHttpContent.EMPTY_LAST_CONTENT
                : new DefaultHttpContent(Unpooled.wrappedBuffer(piece, sentOfPiece, length));
        channel.writeAndFlush(content).addListener(written -> {
            timeout.restart();
            if (!written.isSuccess() || (piece == null && inputEnded)) {
                close();
            } else if (piece == null) {
                stage = Stage.SENT;
                ((DuplexChannel) channel).shutdownOutput();
            } else {
                advance(piece, length);
                sendNextPart();
            }
        });
    }

    /** The next piece is made while this one is sent, so a reply holds two at most. */
    private void onPiece(BodySource.@Nullable Piece piece, @Nullable Throwable failure) {
        if (failure != null) {
            LOG.error("an HTTP reply broke off", failure);
        }
        if (piece == null || rest == null) {
            close();
            return;
        }
        if (piece.isLast()) {
            closeRest();
        } else {
            nextPiece = rest.next();
        }
        unsent.add(piece.bytes());
        unsentBytes += piece.bytes().length;
        sendNextPart();
    }

    private void closeRest() {
        if (rest != null) {
            rest.close();
        }
        rest = null;
        nextPiece = null;
    }

    /** A piece takes memory until the last of it is sent. */
    private void advance(byte[] piece, int sentBytes) {
        sentOfPiece += sentBytes;
        if (sentOfPiece == piece.length) {
            unsent.poll();
            unsentBytes -= piece.length;
            sentOfPiece = 0;
        }
    }

    private boolean hasMethod(HttpMethod method) {
        return head != null && head.method().equals(method);
    }

    private void tick() {
        assert channel.eventLoop().inEventLoop();
        if (stage == Stage.WAITING) {
            server.startWaitingReplies();
        }
        if (stage == Stage.ANSWERING || !timeout.tick()) {
            return;
        }
        if (stage == Stage.WAITING) {
            refuseAsBusy();
        } else {
            close();
        }
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext context, Object event) {
        assert channel.eventLoop().inEventLoop();
        if (event instanceof ChannelInputShutdownEvent) {
            inputEnded = true;
            if (stage == Stage.READING || stage == Stage.SENT) {
                close();
            }
        }
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
        close();
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
        close();
    }
}
