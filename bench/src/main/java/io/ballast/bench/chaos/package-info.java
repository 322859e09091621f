/** Verifies connections through the balancer while its backends are killed, restarted, drained and edited. */
@NullMarked
package io.ballast.bench.chaos;

import org.jspecify.annotations.NullMarked;
