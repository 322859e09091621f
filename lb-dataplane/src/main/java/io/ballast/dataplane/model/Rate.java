package io.ballast.dataplane.model;

import java.time.Duration;

/** So many events in a period. All of them may come at once. */
public record Rate(int count, Duration period) {}
