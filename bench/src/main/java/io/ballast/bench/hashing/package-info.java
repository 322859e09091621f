/** Measures the hashing algorithms in JMH, each beside the library that a Java programmer would otherwise use. */
@NullMarked
package io.ballast.bench.hashing;

import org.jspecify.annotations.NullMarked;
