/** Counts of open connections, and the bound that keeps them near each member's share. */
@NullMarked
package io.ballast.core.load;

import org.jspecify.annotations.NullMarked;
