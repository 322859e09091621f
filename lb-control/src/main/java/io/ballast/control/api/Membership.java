package io.ballast.control.api;

import org.jspecify.annotations.Nullable;

/**
 * This balancer's place in its fleet.
 *
 * @param revision of the fleet's edits that are in force here
 * @param problem why edits are refused, with the fix; null if they are not
 */
public record Membership(
        String name, String node, long revision, @Nullable String problem) {}
