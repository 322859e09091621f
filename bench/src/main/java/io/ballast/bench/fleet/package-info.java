/** Measures a fleet. */
@NullMarked
package io.ballast.bench.fleet;

import org.jspecify.annotations.NullMarked;
