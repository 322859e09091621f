package io.ballast.dataplane.relay;

import io.ballast.dataplane.route.Gate;

/** The connections that the whole process may hold, shared by all workers and services. */
public record Capacity(Gate gate, int maxConnections) {}
