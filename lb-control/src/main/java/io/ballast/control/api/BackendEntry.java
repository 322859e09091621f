package io.ballast.control.api;

import org.jspecify.annotations.Nullable;

/** One row of the backend list. The fields mean what they do in {@link BackendStatus}. */
public record BackendEntry(
        String service,
        String address,
        @Nullable String name,
        int weight,
        Health health,
        BackendState state,
        long active,
        double share) {}
