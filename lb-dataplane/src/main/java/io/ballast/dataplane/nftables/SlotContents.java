package io.ballast.dataplane.nftables;

import static io.ballast.dataplane.sys.NetlinkAttributes.encode;
import static io.ballast.dataplane.sys.NetlinkAttributes.nest;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.sys.Netfilter;
import io.ballast.dataplane.sys.Netfilter.Command;
import io.ballast.dataplane.sys.NetlinkAttributes;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What one slot map in the kernel holds, as far as this process knows, and the batches that bring it up to date. One thread owns it. */
final class SlotContents {
    private static final int HEADER_BYTES = 4;
    private static final int KEY_BYTES = 2 * HEADER_BYTES + Integer.BYTES;
    private static final int MESSAGES_PER_BATCH = 2;

    private final String name;
    private final Commands commands;

    /** Null where the map has no element. */
    private final @Nullable Endpoint[] slots;

    /** These two have an entry for each backend, until the map is current. */
    private final Map<Endpoint, Endpoint> read = new HashMap<>();

    private final Map<Endpoint, byte[]> encoded = new HashMap<>();

    /** The slot to look at next, and how many in a row from there have yet to be compared with {@link #wanted}. */
    private int next;

    private int unchecked;
    private SlotMap wanted;

    /** Starts out as an empty map. */
    SlotContents(String name, SlotMap wanted, Commands commands) {
        this.name = name;
        this.wanted = wanted;
        this.commands = commands;
        this.slots = new Endpoint[wanted.slots()];
        this.unchecked = slots.length;
    }

    /** Takes note of a slot that the kernel has. */
    void onRead(int slot, Endpoint backend) {
        if (slot >= 0 && slot < slots.length) {
            slots[slot] = read.computeIfAbsent(backend, first -> first);
        }
    }

    /** The comparison goes on from where it was, so that frequent changes starve no slot. */
    void want(SlotMap map) {
        unchecked = map.hasSameSourceAs(wanted) ? unchecked : slots.length;
        wanted = map;
    }

    /** A map that no rule would use is left as it is, for the service's return. */
    boolean isCurrent() {
        return unchecked == 0 || !wanted.isServing();
    }

    boolean hasFirstSlot() {
        return slots[0] != null;
    }

    /** The next batch, which is taken to have been committed. It replaces each slot in one step, and may be empty. */
    List<Command> nextBatch() {
        List<Command> batch = new ArrayList<>();
        int itemBytes = 3 * HEADER_BYTES + KEY_BYTES + wanted.family().addressBytes() + Integer.BYTES;
        int items = Math.min(
                Commands.MAX_ELEMENT_BYTES / itemBytes,
                Netfilter.MAX_BATCH_BYTES / MESSAGES_PER_BATCH / (itemBytes + 2 * KEY_BYTES));
        ByteBuffer added = ByteBuffer.allocate(items * itemBytes).order(ByteOrder.nativeOrder());
        ByteBuffer deleted =
                ByteBuffer.allocate(items * (HEADER_BYTES + KEY_BYTES)).order(ByteOrder.nativeOrder());
        for (int message = 0; message < MESSAGES_PER_BATCH && unchecked > 0; message++) {
            for (; unchecked > 0 && added.hasRemaining(); unchecked--, next = next + 1 == slots.length ? 0 : next + 1) {
                update(next, added, deleted);
            }
            if (deleted.position() > 0) {
                batch.add(commands.deleteElements(name, take(deleted)));
            }
            if (added.position() > 0) {
                batch.add(commands.addElements(name, take(added)));
            }
        }
        if (unchecked == 0) {
            read.clear();
            encoded.clear();
        }
        return batch;
    }

    private void update(int slot, ByteBuffer added, ByteBuffer deleted) {
        Endpoint backend = wanted.backend(slot);
        Endpoint held = slots[slot];
        if (!backend.equals(held)) {
            if (held != null) {
                putKey(deleted, slot, 0);
            }
            byte[] data = encoded.computeIfAbsent(backend, SlotContents::data);
            putKey(added, slot, data.length).put(data);
            slots[slot] = backend;
        }
    }

    /** Begins a list item. The key is in the machine's byte order, as the hash leaves it. */
    private static ByteBuffer putKey(ByteBuffer out, int slot, int followingBytes) {
        return out.putShort((short) (HEADER_BYTES + KEY_BYTES + followingBytes))
                .putShort((short) (NetlinkAttributes.NESTED | 1))
                .putShort((short) KEY_BYTES)
                .putShort((short) (NetlinkAttributes.NESTED | 1))
                .putShort((short) (HEADER_BYTES + Integer.BYTES))
                .putShort((short) 1)
                .putInt(slot);
    }

    private static byte[] data(Endpoint backend) {
        byte[] host = backend.address().toInetAddress().getAddress();
        return nest(
                2,
                encode(
                        1,
                        ByteBuffer.allocate(host.length + Integer.BYTES)
                                .put(host)
                                .putInt(backend.port() << 16)
                                .array()));
    }

    private static byte[] take(ByteBuffer items) {
        byte[] bytes = Rule.bytes(items.flip());
        items.clear();
        return bytes;
    }
}
