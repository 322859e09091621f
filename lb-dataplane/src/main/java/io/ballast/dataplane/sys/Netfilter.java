package io.ballast.dataplane.sys;

import java.io.IOException;
import java.util.function.Consumer;

/** Requests to the kernel's netfilter. The calls block, and a reply is valid only during the callback that gets it. */
public interface Netfilter {
    /** Asks for one object. Returns false if it does not exist. */
    boolean request(int type, int family, byte[] attributes, Consumer<NetlinkAttributes> reply) throws IOException;

    /** Asks for all objects that match, of which there may be none. */
    void dump(int type, int family, byte[] attributes, Consumer<NetlinkAttributes> each) throws IOException;
}
