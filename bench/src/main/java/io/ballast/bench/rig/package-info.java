/** Starts the balancer, its backends and its load for the benchmarks. */
@NullMarked
package io.ballast.bench.rig;

import org.jspecify.annotations.NullMarked;
