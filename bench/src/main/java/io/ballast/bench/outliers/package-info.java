/** Compares what clients see through Ballast and HAProxy when a backend goes bad while its checks pass. */
@NullMarked
package io.ballast.bench.outliers;

import org.jspecify.annotations.NullMarked;
