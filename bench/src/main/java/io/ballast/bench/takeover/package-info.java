/** One balancer process after another takes over, under connections in every state. */
@NullMarked
package io.ballast.bench.takeover;

import org.jspecify.annotations.NullMarked;
