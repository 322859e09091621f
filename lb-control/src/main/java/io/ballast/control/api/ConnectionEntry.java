package io.ballast.control.api;

import org.jspecify.annotations.Nullable;

/**
 * One open connection.
 *
 * @param client as a believed PROXY header gave it, else the peer
 * @param backend null while the client's PROXY header or a backend is awaited
 * @param ageSeconds null, like the bytes, for a flow in the kernel where conntrack does not keep it
 */
public record ConnectionEntry(
        String service,
        String client,
        @Nullable String backend,
        @Nullable Double ageSeconds,
        @Nullable Long bytesToBackend,
        @Nullable Long bytesToClient) {}
