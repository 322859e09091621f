package io.ballast.control.discovery;

import io.ballast.control.config.HostPort;
import io.ballast.control.state.DiscoveredBackend;
import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import java.util.OptionalInt;
import java.util.Set;

/**
 * One item of a list that may name hosts, such as a file's line or an SRV record.
 *
 * @param addresses those that came with the name; if there are none, it is looked up
 */
public record ListedBackend(HostPort target, OptionalInt weight, int priority, Set<IpAddress> addresses) {
    boolean needsLookup() {
        return addresses.isEmpty() && target.literal() == null;
    }

    DiscoveredBackend at(IpAddress address) {
        DiscoveredBackend backend = new DiscoveredBackend(new Endpoint(address, target.port()), weight, priority, true);
        return target.literal() == null ? backend.withHost(target.host()) : backend;
    }
}
