/** Keeps edits between runs, with a version for each state of them. */
@NullMarked
package io.ballast.control.store;

import org.jspecify.annotations.NullMarked;
