package io.ballast.dataplane.sys;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/** Answers with prepared replies, and records each request. */
public final class FakeNetfilter implements Netfilter {
    /** The attributes are in hex, so that requests can be compared. */
    public record Request(int type, int family, String attributes) {
        public Request(int type, int family, byte[] attributes) {
            this(type, family, HexFormat.of().formatHex(attributes));
        }
    }

    public final List<Request> requests = new ArrayList<>();

    private final Map<Request, List<byte[]>> replies = new HashMap<>();

    /** Any other request finds nothing. */
    public void answer(Request request, byte[]... messages) {
        replies.put(request, List.of(messages));
    }

    /** An attribute that holds a big-endian number of {@code size} bytes. */
    public static byte[] number(int type, int size, long value) {
        byte[] whole = ByteBuffer.allocate(Long.BYTES).putLong(value).array();
        return NetlinkAttributes.encode(type, Arrays.copyOfRange(whole, Long.BYTES - size, Long.BYTES));
    }

    public static byte[] nested(int type, byte[]... attributes) {
        return NetlinkAttributes.nest(type, NetlinkAttributes.join(attributes));
    }

    @Override
    public boolean request(int type, int family, byte[] attributes, Consumer<NetlinkAttributes> reply) {
        Request request = new Request(type, family, attributes);
        requests.add(request);
        for (byte[] message : replies.getOrDefault(request, List.of())) {
            reply.accept(new NetlinkAttributes(ByteBuffer.wrap(message)));
        }
        return replies.containsKey(request);
    }

    @Override
    public void dump(int type, int family, byte[] attributes, Consumer<NetlinkAttributes> each) {
        request(type, family, attributes, each);
    }
}
