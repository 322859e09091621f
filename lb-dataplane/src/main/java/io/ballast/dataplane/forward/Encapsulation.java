package io.ballast.dataplane.forward;

import java.util.Locale;

/** How a packet that is not changed gets to its backend. Its {@code toString} is as users write it. */
public enum Encapsulation {
    /** Only the MAC addresses change, so the backend is on the same link. */
    NONE,
    /** Inside an IP header of the backend's family. */
    IPIP;

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
