/** Consistent hashing for clients of caches and stores. Start at {@link io.ballast.core.placement.Placement}. */
@NullMarked
package io.ballast.core.placement;

import org.jspecify.annotations.NullMarked;
