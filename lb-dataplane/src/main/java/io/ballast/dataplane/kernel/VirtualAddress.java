package io.ballast.dataplane.kernel;

import io.ballast.core.flow.Endpoint;

/** One address to which clients send. It is never a wildcard, and need not be this machine's own. */
record VirtualAddress(Protocol protocol, Endpoint endpoint) {
    Family family() {
        return Family.of(endpoint.address());
    }
}
