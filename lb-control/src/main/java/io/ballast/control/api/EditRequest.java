package io.ballast.control.api;

import org.jspecify.annotations.Nullable;

/**
 * A change to one service's backends. The balancer validates it.
 *
 * @param address {@code host:port}; a name stands for each of its addresses
 * @param weight required by {@code weight}, optional for {@code add}, and refused by the others
 */
public record EditRequest(
        Action action,
        String service,
        String address,
        @Nullable Integer weight) {

    /** The verbs of {@code ballast backend}. */
    public enum Action {
        ADD,
        WEIGHT,
        DRAIN,
        ENABLE,
        REMOVE
    }
}
