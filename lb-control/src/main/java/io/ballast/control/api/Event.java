package io.ballast.control.api;

import org.jspecify.annotations.Nullable;

/**
 * One change in a balancer's timeline.
 *
 * @param number counts from 1 at a start, and goes on through a takeover
 * @param kind such as {@code health} or {@code reload}; later releases may have more
 * @param service null for a change of the whole balancer
 * @param message for a person
 */
public record Event(
        long number, long epochMs, String kind, @Nullable String service, String message) {}
