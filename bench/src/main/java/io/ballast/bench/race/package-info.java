/** Compares Ballast's CPU use and latency with those of HAProxy and nginx. */
@NullMarked
package io.ballast.bench.race;

import org.jspecify.annotations.NullMarked;
