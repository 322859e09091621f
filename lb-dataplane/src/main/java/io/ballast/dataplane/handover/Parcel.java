package io.ballast.dataplane.handover;

import java.util.List;

/**
 * A connection with its descriptors in this process.
 *
 * @param descriptors the client's, and then the backend's if it is relaying
 */
public record Parcel(ConnectionState state, List<Integer> descriptors) {}
