package io.ballast.dataplane.sys;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Consumer;

/** Requests to the kernel's netfilter. The calls block, and a reply is valid only during the callback that gets it. */
public interface Netfilter extends AutoCloseable {
    /** Below the smallest send buffer that a netlink socket has by default, which a user namespace may not raise. */
    int MAX_BATCH_BYTES = 160 << 10;

    int HEADER_BYTES = 20;

    /**
     * One message of a batch.
     *
     * @param description what it does, as the rest of "cannot ..."
     */
    record Command(int type, int flags, int family, ByteBuffer attributes, String description) {
        public int bytes() {
            return HEADER_BYTES + attributes.remaining();
        }
    }

    /** A dump that is read a part at a time. The socket serves nothing else until it has ended. */
    interface Dump {
        /** Returns whether there is more. */
        boolean readPart(Consumer<NetlinkAttributes> each) throws IOException;
    }

    /** Asks for one object. Returns false if it does not exist. */
    boolean request(int type, int family, byte[] attributes, Consumer<NetlinkAttributes> reply) throws IOException;

    /** Asks for all objects that match, of which there may be none. */
    Dump startDump(int type, int family, byte[] attributes) throws IOException;

    default void dump(int type, int family, byte[] attributes, Consumer<NetlinkAttributes> each) throws IOException {
        Dump dump = startDump(type, family, attributes);
        for (boolean more = true; more; ) {
            more = dump.readPart(each);
        }
    }

    /** Has nftables apply all of the commands, or none. */
    void commit(List<Command> batch) throws IOException;

    /** Fails as {@link #commit} would, and changes nothing. */
    void check(List<Command> batch) throws IOException;

    @Override
    void close();
}
