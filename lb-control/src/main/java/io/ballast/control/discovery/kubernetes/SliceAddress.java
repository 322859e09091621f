package io.ballast.control.discovery.kubernetes;

import io.ballast.control.state.DiscoveredBackend;
import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import java.util.Arrays;
import java.util.Optional;
import java.util.OptionalInt;

/**
 * One endpoint of a slice. Every change reports its whole Service again, so this keeps the backends that it has stood for rather
 * than make them anew. The monitor of its {@link NamespaceSlices} guards it.
 */
final class SliceAddress {
    /** {@code pod} identifies what the address belongs to, if the slice says. */
    record Listed(IpAddress ip, boolean ready, Optional<String> pod) {}

    private final Listed listed;
    /** One for each port that has been followed. */
    private DiscoveredBackend[] backends = {};

    SliceAddress(Listed listed) {
        this.listed = listed;
    }

    Listed listed() {
        return listed;
    }

    DiscoveredBackend at(int port) {
        for (DiscoveredBackend each : backends) {
            if (each.endpoint().port() == port) {
                return each;
            }
        }
        DiscoveredBackend made = new DiscoveredBackend(
                new Endpoint(listed.ip(), port),
                OptionalInt.empty(),
                0,
                listed.ready(),
                Optional.empty(),
                listed.pod());
        backends = Arrays.copyOf(backends, backends.length + 1);
        backends[backends.length - 1] = made;
        return made;
    }
}
