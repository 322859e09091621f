package io.ballast.control.api;

import org.jspecify.annotations.Nullable;

/**
 * How forwarding in the kernel stands.
 *
 * @param table the name of this balancer's nftables table, in the family {@code inet}
 * @param problem why flows may not go where they should, with the mend; null if they do
 * @param restorations how often something else has flushed or changed the table
 * @param conntrackEntries of all programs in this network namespace; null, like the limit, if it cannot be read
 */
public record KernelStatus(
        String table,
        @Nullable String problem,
        long restorations,
        @Nullable Long conntrackEntries,
        @Nullable Long conntrackLimit) {}
