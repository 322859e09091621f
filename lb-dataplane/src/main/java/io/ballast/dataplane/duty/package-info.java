/** Threads for slow work that may block, away from the workers and the conductor. */
@NullMarked
package io.ballast.dataplane.duty;

import org.jspecify.annotations.NullMarked;
