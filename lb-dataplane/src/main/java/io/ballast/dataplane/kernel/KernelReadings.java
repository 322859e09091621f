package io.ballast.dataplane.kernel;

import org.jspecify.annotations.Nullable;

/**
 * How forwarding in the kernel stands.
 *
 * @param problem why flows may not go where they should, with the mend; null if they do
 * @param restorations how often something else has flushed or changed the table
 * @param lastUpdateNs how long the last change took to reach the kernel
 * @param conntrackEntries of all programs in this network namespace; null, like the limit, if it cannot be read
 */
public record KernelReadings(
        String table,
        @Nullable String problem,
        long restorations,
        long lastUpdateNs,
        @Nullable Long conntrackEntries,
        @Nullable Long conntrackLimit) {}
