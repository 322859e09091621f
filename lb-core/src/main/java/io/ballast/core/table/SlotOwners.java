package io.ballast.core.table;

import org.agrona.concurrent.UnsafeBuffer;

/** The member that owns each slot: two bytes a slot for up to 65,535 members, and four beyond. */
final class SlotOwners {
    private final int slots;
    private final boolean narrow;
    // Holds member + 1, so that a fresh buffer reads as NONE throughout.
    private final UnsafeBuffer buffer;

    SlotOwners(int slots, int members) {
        this.slots = slots;
        this.narrow = members <= Character.MAX_VALUE;
        this.buffer = new UnsafeBuffer(new byte[slots * (narrow ? Character.BYTES : Integer.BYTES)]);
    }

    int slots() {
        return slots;
    }

    int get(int slot) {
        return (narrow ? buffer.getChar(slot * Character.BYTES) : buffer.getInt(slot * Integer.BYTES)) - 1;
    }

    /** Only for the thread that builds a table, before the table exists. */
    void set(int slot, int member) {
        if (narrow) {
            buffer.putChar(slot * Character.BYTES, (char) (member + 1));
        } else {
            buffer.putInt(slot * Integer.BYTES, member + 1);
        }
    }

    long bytes() {
        return buffer.capacity();
    }
}
