/** Checks repeated takeovers under connections in every state. */
@NullMarked
package io.ballast.bench.takeover;

import org.jspecify.annotations.NullMarked;
