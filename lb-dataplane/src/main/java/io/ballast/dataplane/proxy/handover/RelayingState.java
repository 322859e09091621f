package io.ballast.dataplane.proxy.handover;

import io.ballast.dataplane.stats.EndReason;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The part of a {@link ConnectionState} that exists once a backend has answered.
 *
 * @param awaitedNs how long a response has been awaited, or -1
 * @param firstBreak which peer broke first, if one has
 */
public record RelayingState(
        String backend,
        int backendError,
        StreamState toClient,
        long connectNs,
        long awaitedNs,
        int retries,
        long idleTimeoutNs,
        long halfClosedTimeoutNs,

        @Nullable EndReason firstBreak,
        Optional<Long> responseTimeoutNs) {}
