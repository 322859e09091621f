package io.ballast.control.discovery.dns;

import io.ballast.control.config.HostPort;
import io.ballast.control.time.Countdown;
import io.ballast.core.flow.IpAddress;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.AddressedEnvelope;
import io.netty.channel.EventLoop;
import io.netty.channel.IoEventLoop;
import io.netty.channel.epoll.EpollDatagramChannel;
import io.netty.channel.epoll.EpollSocketChannel;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioDatagramChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.codec.dns.DefaultDnsQuestion;
import io.netty.handler.codec.dns.DnsQuestion;
import io.netty.handler.codec.dns.DnsRawRecord;
import io.netty.handler.codec.dns.DnsRecord;
import io.netty.handler.codec.dns.DnsRecordType;
import io.netty.handler.codec.dns.DnsResponse;
import io.netty.handler.codec.dns.DnsResponseCode;
import io.netty.handler.codec.dns.DnsSection;
import io.netty.resolver.dns.DnsNameResolver;
import io.netty.resolver.dns.DnsNameResolverBuilder;
import io.netty.resolver.dns.DnsNameResolverChannelStrategy;
import io.netty.resolver.dns.DnsNameResolverTimeoutException;
import io.netty.util.NetUtil;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/**
 * Sends single queries to DNS servers, on the event loop. Netty's own search for addresses is not used, because it hides
 * TTLs, and reports a complete answer when one address family has failed.
 */
final class DnsClient {
    private static final long TIMEOUT_MS = 2000;

    /** How often one query is repeated because this process was paused while it waited. */
    private static final int MAX_REPEATS = 3;

    /** The largest datagram that no path fragments. A longer answer comes over TCP. */
    private static final int MAX_DATAGRAM_BYTES = 1232;

    private final EventLoop loop;
    private final DnsNameResolver resolver;

    DnsClient(EventLoop loop) {
        this.loop = loop;
        boolean nio = loop instanceof IoEventLoop io && io.isIoType(NioIoHandler.class);
        // A socket for each question has a port that is hard to guess, and leaves nothing to close.
        this.resolver = new DnsNameResolverBuilder(loop)
                .datagramChannelFactory(() -> nio ? new NioDatagramChannel() : new EpollDatagramChannel())
                .socketChannelFactory(() -> nio ? new NioSocketChannel() : new EpollSocketChannel())
                .datagramChannelStrategy(DnsNameResolverChannelStrategy.ChannelPerResolution)
                .maxPayloadSize(MAX_DATAGRAM_BYTES)
                .queryTimeoutMillis(TIMEOUT_MS)
                .build();
    }

    /** Asks for both families of a full name. */
    void ask(String name, List<HostPort> servers, Consumer<DnsAnswer> listener) {
        assert loop.inEventLoop();
        Future<DnsAnswer.Part> ipv4 = ask(name, DnsRecordType.A, servers);
        Future<DnsAnswer.Part> ipv6 = ask(name, DnsRecordType.AAAA, servers);
        ipv4.addListener(
                first -> ipv6.addListener(second -> listener.accept(new DnsAnswer(ipv4.getNow(), ipv6.getNow()))));
    }

    private Future<DnsAnswer.Part> ask(String name, DnsRecordType type, List<HostPort> servers) {
        Promise<DnsAnswer.Part> result = loop.newPromise();
        try {
            // A lone server gets a second chance, as a datagram may be lost.
            List<HostPort> attempts = servers.size() == 1 ? List.of(servers.get(0), servers.get(0)) : servers;
            askEachServer(new DefaultDnsQuestion(name, type), attempts, MAX_REPEATS, result);
        } catch (IllegalArgumentException e) {
            result.trySuccess(DnsAnswer.Part.failed(name + " is not a name that DNS can hold"));
        }
        return result;
    }

    /** Netty's timeout runs on through a pause of this process. So a failure that spans one is ignored, and the server is asked again. */
    private void askEachServer(
            DnsQuestion question, List<HostPort> servers, int repeats, Promise<DnsAnswer.Part> result) {
        HostPort server = servers.get(0);
        Countdown wait = new Countdown(Duration.ofMillis(TIMEOUT_MS), loop.ticker()::nanoTime);
        Future<AddressedEnvelope<DnsResponse, InetSocketAddress>> reply = resolver.query(
                new InetSocketAddress(NetUtil.createInetAddressFromIpAddressString(server.host()), server.port()),
                question);
        Future<?> ticks = loop.scheduleWithFixedDelay(wait::tick, wait.stepNs(), wait.stepNs(), TimeUnit.NANOSECONDS);
        reply.addListener(done -> {
            ticks.cancel(false);
            wait.tick();
            DnsAnswer.Part part;
            if (reply.isSuccess()) {
                part = read(reply.getNow().content(), question.type(), server);
                reply.getNow().release();
            } else {
                part = failure(
                        server,
                        reply.cause() instanceof DnsNameResolverTimeoutException
                                ? "did not answer"
                                : "cannot be reached");
            }
            boolean mayRetry = part.error() != null && !loop.isShuttingDown();
            if (mayRetry && wait.wasPaused() && repeats > 0) {
                askEachServer(question, servers, repeats - 1, result);
            } else if (mayRetry && servers.size() > 1) {
                askEachServer(question, servers.subList(1, servers.size()), repeats, result);
            } else {
                result.trySuccess(part);
            }
        });
    }

    /** A recursive server follows aliases itself, and lists them beside the addresses. Their TTLs count too. */
    private static DnsAnswer.Part read(DnsResponse response, DnsRecordType type, HostPort server) {
        if (response.code().equals(DnsResponseCode.NXDOMAIN)) {
            return DnsAnswer.Part.EMPTY;
        }
        if (!response.code().equals(DnsResponseCode.NOERROR)) {
            return failure(server, "answered " + response.code());
        }
        if (response.isTruncated()) {
            return failure(server, "cut its answer short, and did not give the whole over TCP");
        }
        Set<IpAddress> addresses = new HashSet<>();
        long ttlSeconds = Long.MAX_VALUE;
        for (int i = 0; i < response.count(DnsSection.ANSWER); i++) {
            DnsRecord entry = response.recordAt(DnsSection.ANSWER, i);
            ttlSeconds = Math.min(ttlSeconds, entry.timeToLive());
            if (entry.type().equals(type) && entry instanceof DnsRawRecord raw) {
                byte[] bytes = ByteBufUtil.getBytes(raw.content());
                if (bytes.length != (type.equals(DnsRecordType.A) ? 4 : 16)) {
                    return failure(server, "gave a malformed address");
                }
                addresses.add(
                        IpAddress.of(NetUtil.createInetAddressFromIpAddressString(NetUtil.bytesToIpAddress(bytes))));
            }
        }
        return new DnsAnswer.Part(addresses, ttlSeconds, null);
    }

    private static DnsAnswer.Part failure(HostPort server, String what) {
        return DnsAnswer.Part.failed("the DNS server " + server + " " + what);
    }
}
