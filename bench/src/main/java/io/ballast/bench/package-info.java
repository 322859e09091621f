/** The entry point of {@code bench/run}. */
@NullMarked
package io.ballast.bench;

import org.jspecify.annotations.NullMarked;
