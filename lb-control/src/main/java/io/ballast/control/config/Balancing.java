package io.ballast.control.config;

/**
 * How a service places flows. A setting that the algorithm does not use holds its default.
 *
 * @param tableSize a prime; for maglev and bounded-load
 * @param probes for multi-probe
 * @param balanceFactor for bounded-load: how far above its fair load a backend may go
 * @param minCapacity for bounded-load: the connections that a backend admits however idle the service is
 */
public record Balancing(
        Algorithm algorithm, HashKey hash, int tableSize, int probes, double balanceFactor, int minCapacity) {}
