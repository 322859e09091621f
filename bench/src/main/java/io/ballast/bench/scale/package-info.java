/** Measures the balancer as its backends, services and workers grow in number. */
@NullMarked
package io.ballast.bench.scale;

import org.jspecify.annotations.NullMarked;
