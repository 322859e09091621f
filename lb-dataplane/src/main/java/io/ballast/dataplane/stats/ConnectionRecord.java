package io.ballast.dataplane.stats;

import io.ballast.core.flow.Endpoint;
import org.jspecify.annotations.Nullable;

/**
 * A connection that has ended.
 *
 * @param client as a trusted PROXY header gave it, else the peer
 * @param listener likewise, the address that the client dialled
 * @param serverName the one in its TLS hello, if that was read
 * @param backend the last one that was dialled, if any
 * @param connectNs how long the successful dial took, or {@link #NOT_CONNECTED}
 */
public record ConnectionRecord(
        String service,
        long endEpochMs,
        long durationNs,
        long connectNs,
        Endpoint client,
        Endpoint listener,
        @Nullable String serverName,
        @Nullable Endpoint backend,
        long bytesToBackend,
        long bytesToClient,
        int retries,
        EndReason reason) {
    public static final long NOT_CONNECTED = -1;
}
