/** Races Ballast against HAProxy and nginx. */
@NullMarked
package io.ballast.bench.race;

import org.jspecify.annotations.NullMarked;
