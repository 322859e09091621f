/** Timeouts that leave out the pauses of this process. */
@NullMarked
package io.ballast.control.time;

import org.jspecify.annotations.NullMarked;
