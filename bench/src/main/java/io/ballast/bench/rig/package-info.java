/** Runs the real balancer on loopback, for the benchmarks. */
@NullMarked
package io.ballast.bench.rig;

import org.jspecify.annotations.NullMarked;
