package io.ballast.dataplane.model;

import org.jspecify.annotations.Nullable;

/**
 * The state of forwarding in the kernel. The components are keys of the API's status.
 *
 * @param table the name of this balancer's nftables table, in the family {@code inet}
 * @param problem why flows may not go where they should, with the fix; null if they do
 * @param restorations how often something else has flushed or changed the table
 * @param conntrackEntries of all programs in this network namespace; null, like the limit, if it cannot be read
 */
public record KernelStatus(
        String table,
        @Nullable String problem,
        long restorations,
        @Nullable Long conntrackEntries,
        @Nullable Long conntrackLimit) {}
