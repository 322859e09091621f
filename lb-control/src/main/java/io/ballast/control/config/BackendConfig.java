package io.ballast.control.config;

import io.ballast.core.table.Member;
import java.util.OptionalInt;

/**
 * One entry of a service's backends.
 *
 * @param backup used only while no other backend is serving
 * @param maxConnections empty when there is no limit
 */
public record BackendConfig(LocatedAddress address, int weight, boolean backup, OptionalInt maxConnections) {
    public static final int DEFAULT_WEIGHT = 1;
    public static final int MAX_WEIGHT = Member.MAX_WEIGHT;
}
