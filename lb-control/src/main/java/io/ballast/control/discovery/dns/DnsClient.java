package io.ballast.control.discovery.dns;

import io.ballast.control.config.HostPort;
import io.ballast.control.discovery.dns.DnsAnswer.Part;
import io.ballast.control.discovery.dns.DnsExchange.Mode;
import io.ballast.core.flow.IpAddress;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.EventLoop;
import io.netty.handler.codec.dns.DefaultDnsQuestion;
import io.netty.handler.codec.dns.DnsQuestion;
import io.netty.handler.codec.dns.DnsRawRecord;
import io.netty.handler.codec.dns.DnsRecord;
import io.netty.handler.codec.dns.DnsRecordType;
import io.netty.handler.codec.dns.DnsResponse;
import io.netty.handler.codec.dns.DnsResponseCode;
import io.netty.handler.codec.dns.DnsSection;
import io.netty.util.NetUtil;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.net.InetSocketAddress;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/** Gets the whole list of a full name's addresses from the first server that gives it. The event loop owns it. */
final class DnsClient {
    private static final int MAX_BYTES_WITHOUT_EDNS = 512;

    private final EventLoop loop;

    DnsClient(EventLoop loop) {
        this.loop = loop;
    }

    /** Asks for both families of a full name. */
    void ask(String name, List<HostPort> servers, Consumer<DnsAnswer> listener) {
        assert loop.inEventLoop();
        Future<Part> ipv4 = ask(name, DnsRecordType.A, servers);
        Future<Part> ipv6 = ask(name, DnsRecordType.AAAA, servers);
        ipv4.addListener(
                first -> ipv6.addListener(second -> listener.accept(new DnsAnswer(ipv4.getNow(), ipv6.getNow()))));
    }

    private Future<Part> ask(String name, DnsRecordType type, List<HostPort> servers) {
        Promise<Part> result = loop.newPromise();
        try {
            // A lone server gets a second chance, as a datagram may be lost.
            List<HostPort> attempts = servers.size() == 1 ? List.of(servers.get(0), servers.get(0)) : servers;
            new Attempt(new DefaultDnsQuestion(name, type), attempts, result).send(Mode.UDP);
        } catch (IllegalArgumentException e) {
            result.trySuccess(Part.failed(name + " is not a name that DNS can hold"));
        }
        return result;
    }

    /** One question to the first of the servers. */
    private final class Attempt implements DnsExchange.Listener {
        private final DnsQuestion question;
        private final List<HostPort> servers;
        private final Promise<Part> result;
        private Mode mode = Mode.UDP;

        /** Those of a datagram that may not have had room for all. */
        private Set<IpAddress> someAddresses = Set.of();

        Attempt(DnsQuestion question, List<HostPort> servers, Promise<Part> result) {
            this.question = question;
            this.servers = servers;
            this.result = result;
        }

        void send(Mode next) {
            mode = next;
            HostPort server = servers.get(0);
            InetSocketAddress address =
                    new InetSocketAddress(NetUtil.createInetAddressFromIpAddressString(server.host()), server.port());
            new DnsExchange(question, address, mode, this).start(loop);
        }

        @Override
        public void onResponse(DnsResponse response, int datagramBytes) {
            if (mode == Mode.UDP && response.code().equals(DnsResponseCode.FORMERR)) {
                send(Mode.UDP_WITHOUT_EDNS);
            } else if (mode == Mode.TCP) {
                Part part = read(response);
                finish(part.error() == null && !response.isTruncated() ? part : incomplete());
            } else if (response.isTruncated()) {
                send(Mode.TCP);
            } else if (isNearlyFull(response, datagramBytes)) {
                someAddresses = read(response).addresses();
                send(Mode.TCP);
            } else {
                finish(read(response));
            }
        }

        @Override
        public void onFailure(String what) {
            finish(mode == Mode.TCP ? incomplete() : Part.failed(blame(what)));
        }

        private Part incomplete() {
            String cut = someAddresses.isEmpty() ? "cut its answer short" : "may have cut its answer short";
            return new Part(someAddresses, 0, blame(cut + ", and did not give the whole over TCP"), false);
        }

        private void finish(Part part) {
            if (part.error() != null && servers.size() > 1 && !loop.isShuttingDown()) {
                new Attempt(question, servers.subList(1, servers.size()), result).send(Mode.UDP);
            } else {
                result.trySuccess(part);
            }
        }

        /** A recursive server follows aliases itself, and lists them beside the addresses. Their TTLs count too. */
        private Part read(DnsResponse response) {
            if (response.code().equals(DnsResponseCode.NXDOMAIN)) {
                return Part.EMPTY;
            }
            if (!response.code().equals(DnsResponseCode.NOERROR)) {
                return Part.declined(blame("answered " + response.code()));
            }
            if (isReferral(response)) {
                return Part.declined(blame("only named other servers to ask; use one that is recursive"));
            }
            Set<IpAddress> addresses = new HashSet<>();
            long ttlSeconds = Long.MAX_VALUE;
            for (int i = 0; i < response.count(DnsSection.ANSWER); i++) {
                DnsRecord entry = response.recordAt(DnsSection.ANSWER, i);
                ttlSeconds = Math.min(ttlSeconds, entry.timeToLive());
                if (entry.type().equals(question.type()) && entry instanceof DnsRawRecord raw) {
                    byte[] bytes = ByteBufUtil.getBytes(raw.content());
                    if (bytes.length != (question.type().equals(DnsRecordType.A) ? 4 : 16)) {
                        return Part.failed(blame("gave a malformed address"));
                    }
                    addresses.add(IpAddress.of(
                            NetUtil.createInetAddressFromIpAddressString(NetUtil.bytesToIpAddress(bytes))));
                }
            }
            return Part.found(addresses, ttlSeconds);
        }

        private String blame(String what) {
            return "the DNS server " + servers.get(0) + " " + what;
        }
    }

    /** Some servers, Consul among them, leave out what does not fit without saying so. */
    private static boolean isNearlyFull(DnsResponse response, int datagramBytes) {
        int room = has(response, DnsSection.ADDITIONAL, DnsRecordType.OPT) || datagramBytes > MAX_BYTES_WITHOUT_EDNS
                ? DnsExchange.MAX_DATAGRAM_BYTES
                : MAX_BYTES_WITHOUT_EDNS;
        return datagramBytes > room * 3 / 4;
    }

    /** RFC 2308 tells this from an answer that the name has no such record. */
    private static boolean isReferral(DnsResponse response) {
        return response.count(DnsSection.ANSWER) == 0
                && !response.isAuthoritativeAnswer()
                && has(response, DnsSection.AUTHORITY, DnsRecordType.NS)
                && !has(response, DnsSection.AUTHORITY, DnsRecordType.SOA);
    }

    private static boolean has(DnsResponse response, DnsSection section, DnsRecordType type) {
        return IntStream.range(0, response.count(section))
                .anyMatch(i -> response.<DnsRecord>recordAt(section, i).type().equals(type));
    }
}
