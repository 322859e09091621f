package io.ballast.control.api;

import org.jspecify.annotations.Nullable;

/**
 * One open connection.
 *
 * @param client as a believed PROXY header gave it, else the peer
 * @param backend null while the client's PROXY header is awaited
 */
public record ConnectionEntry(
        String service,
        String client,
        @Nullable String backend,
        double ageSeconds,
        long bytesToBackend,
        long bytesToClient) {}
