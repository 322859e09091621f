package io.ballast.dataplane.sys;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.Iterator;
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

    public final List<List<Command>> batches = new ArrayList<>();

    /** How many of the next batches fail. */
    public int refusals;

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

    /** Gives one message in each part. */
    @Override
    public Dump startDump(int type, int family, byte[] attributes) {
        Request request = new Request(type, family, attributes);
        requests.add(request);
        Iterator<byte[]> messages = replies.getOrDefault(request, List.of()).iterator();
        return each -> {
            if (messages.hasNext()) {
                each.accept(new NetlinkAttributes(ByteBuffer.wrap(messages.next())));
            }
            return messages.hasNext();
        };
    }

    @Override
    public void commit(List<Command> batch) throws IOException {
        if (refusals > 0) {
            refusals--;
            throw new IOException("no memory");
        }
        batches.add(batch);
    }

    @Override
    public void check(List<Command> batch) {
        throw new UnsupportedOperationException();
    }

    @Override
    public void close() {}
}
