package io.ballast.dataplane.proxy.handover;

import java.util.List;

/**
 * A connection with its descriptors in this process.
 *
 * @param descriptors the client's, and then the backend's if it is relaying
 */
public record FrozenConnection(ConnectionState state, List<Integer> descriptors) {}
