package io.ballast.dataplane.nftables;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.forward.ListenAddress;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.stats.OpenConnection;
import io.ballast.dataplane.sys.Netfilter;
import io.ballast.dataplane.sys.NetlinkAttributes;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Optional;
import java.util.function.Consumer;

/** The kernel's table of flows. The numbers are those of {@code linux/netfilter/nfnetlink_conntrack.h}. */
record Conntrack(Netfilter socket) {
    private static final int GET = 1 << 8 | 1;
    private static final int DELETE = 1 << 8 | 2;
    private static final int ANY_FAMILY = 0;

    private static final int ORIGINAL = 1;
    private static final int REPLY = 2;
    private static final int STATUS = 3;
    private static final int PROTOCOL_INFO = 4;
    private static final int ORIGINAL_COUNTERS = 9;
    private static final int REPLY_COUNTERS = 10;
    private static final int ID = 12;
    private static final int ZONE = 18;
    private static final int TIMESTAMPS = 20;

    private static final int TUPLE_ADDRESSES = 1;
    private static final int TUPLE_PROTOCOL = 2;
    private static final int IPV4_SOURCE = 1;
    private static final int IPV6_SOURCE = 3;
    private static final int PROTOCOL_NUMBER = 1;
    private static final int SOURCE_PORT = 2;
    /** A destination's attribute follows its source's. */
    private static final int SOURCE = 0;

    private static final int DESTINATION = 1;

    private static final int TCP_INFO = 1;
    private static final int TCP_STATE = 1;
    private static final int TIME_WAIT = 7;
    private static final int CLOSE = 8;
    private static final int COUNTED_BYTES = 2;
    private static final int START = 1;
    private static final int SEEN_REPLY = 1 << 1;
    static final int ASSURED = 1 << 2;
    static final int DESTINATION_TRANSLATED = 1 << 5;

    /** An open flow. It is valid only during the call that gets it. */
    record Entry(ListenAddress address, NetlinkAttributes entry) {
        Endpoint client() {
            return end(entry.get(ORIGINAL), SOURCE);
        }

        /** For a flow that was not translated, this is the address itself. */
        Endpoint backend() {
            return end(entry.get(REPLY), SOURCE);
        }

        long id() {
            return entry.get(ID).number();
        }

        boolean isTranslated() {
            return (entry.get(STATUS).number() & DESTINATION_TRANSLATED) != 0;
        }

        boolean isAnswered() {
            return (entry.get(STATUS).number() & SEEN_REPLY) != 0;
        }

        /** For TCP, whether the handshake has been completed. */
        boolean isAssured() {
            return (entry.get(STATUS).number() & ASSURED) != 0;
        }

        /** Empty for UDP. */
        Optional<StrayFilter.Connection> connection() {
            return address.protocol() == Protocol.TCP
                    ? Optional.of(new StrayFilter.Connection(
                            client(), address.endpoint(), backend(), end(entry.get(REPLY), DESTINATION)))
                    : Optional.empty();
        }

        OpenConnection describe(String service, long epochNs) {
            NetlinkAttributes start = entry.get(TIMESTAMPS).get(START);
            return new OpenConnection(
                    service,
                    client(),
                    backend(),
                    start.isPresent() ? Math.max(0, epochNs - start.number()) : OpenConnection.UNKNOWN,
                    bytes(ORIGINAL_COUNTERS),
                    bytes(REPLY_COUNTERS));
        }

        Handle handle() {
            NetlinkAttributes zone = entry.get(ZONE);
            return new Handle(
                    Family.of(address),
                    NetlinkAttributes.join(
                            NetlinkAttributes.nest(ORIGINAL, entry.get(ORIGINAL).bytes()),
                            NetlinkAttributes.encode(ID, entry.get(ID).bytes()),
                            zone.isPresent() ? NetlinkAttributes.encode(ZONE, zone.bytes()) : new byte[0]));
        }

        private long bytes(int counters) {
            return entry.get(counters).isPresent()
                    ? entry.get(counters).get(COUNTED_BYTES).number()
                    : OpenConnection.UNKNOWN;
        }
    }

    /** Names one flow, and never a later one between the same ports. */
    static final class Handle {
        private final Family family;
        private final byte[] attributes;

        private Handle(Family family, byte[] attributes) {
            this.family = family;
            this.attributes = attributes;
        }
    }

    /** Visits the machine's open TCP and UDP flows. The action must not use the socket. */
    void forEach(Consumer<Entry> action) throws IOException {
        socket.dump(GET, ANY_FAMILY, new byte[0], entry -> {
            long state = entry.get(PROTOCOL_INFO).get(TCP_INFO).get(TCP_STATE).number();
            if (state != TIME_WAIT && state != CLOSE) {
                NetlinkAttributes original = entry.get(ORIGINAL);
                Protocol protocol = Protocol.of(
                        original.get(TUPLE_PROTOCOL).get(PROTOCOL_NUMBER).number());
                if (protocol != null) {
                    action.accept(new Entry(new ListenAddress(protocol, end(original, DESTINATION)), entry));
                }
            }
        });
    }

    /** It is no error if the flow has ended. */
    void drop(Handle flow) throws IOException {
        socket.request(DELETE, flow.family.number(), flow.attributes, reply -> {});
    }

    private static Endpoint end(NetlinkAttributes tuple, int which) {
        NetlinkAttributes addresses = tuple.get(TUPLE_ADDRESSES);
        Family family = addresses.get(IPV4_SOURCE).isPresent() ? Family.IPV4 : Family.IPV6;
        byte[] address = addresses
                .get((family == Family.IPV4 ? IPV4_SOURCE : IPV6_SOURCE) + which)
                .bytes();
        return new Endpoint(family.read(ByteBuffer.wrap(address)), (int)
                tuple.get(TUPLE_PROTOCOL).get(SOURCE_PORT + which).number());
    }
}
