package io.ballast.control.conductor;

import io.ballast.control.config.HostPort;
import io.ballast.core.flow.Endpoint;
import org.jspecify.annotations.Nullable;

/**
 * What an edit is about. It goes by the entry as written, so an edit of a name holds whatever DNS says later.
 *
 * @param address null for the whole entry, or one address of a name
 */
record Subject(HostPort entry, @Nullable Endpoint address) {
    static Subject whole(HostPort entry) {
        return new Subject(entry, null);
    }

    @Override
    public String toString() {
        return address == null ? entry.toString() : address + " of " + entry;
    }
}
