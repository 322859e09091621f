package io.ballast.control.config;

import io.ballast.dataplane.policy.Cidr;
import java.util.List;
import java.util.OptionalInt;

/**
 * Which clients a service admits, and how many.
 *
 * @param maxConnections empty when it follows from the descriptor limit
 * @param maxConnectionsPerClient empty when there is no limit
 * @param allow empty when every client is allowed
 * @param deny wins over {@code allow}
 */
public record Admission(
        OptionalInt maxConnections, OptionalInt maxConnectionsPerClient, List<Cidr> allow, List<Cidr> deny) {
    public Admission {
        allow = List.copyOf(allow);
        deny = List.copyOf(deny);
    }
}
