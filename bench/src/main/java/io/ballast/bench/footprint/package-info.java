/** Measures memory, garbage, pauses and the cost of control, each against its target. */
@NullMarked
package io.ballast.bench.footprint;

import org.jspecify.annotations.NullMarked;
