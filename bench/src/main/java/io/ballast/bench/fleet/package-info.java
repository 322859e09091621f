/** Measures how long an edit takes to reach every node of a fleet. */
@NullMarked
package io.ballast.bench.fleet;

import org.jspecify.annotations.NullMarked;
