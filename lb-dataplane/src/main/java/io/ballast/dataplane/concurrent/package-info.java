/** Small tools for threads: a loop for blocking work, and a check of thread ownership. */
@NullMarked
package io.ballast.dataplane.concurrent;

import org.jspecify.annotations.NullMarked;
