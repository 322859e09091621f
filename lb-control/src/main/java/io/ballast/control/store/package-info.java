/** Stores versioned edits, so that they survive a restart. */
@NullMarked
package io.ballast.control.store;

import org.jspecify.annotations.NullMarked;
