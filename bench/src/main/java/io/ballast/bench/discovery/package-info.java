/** Measures what it costs to follow a large Kubernetes Service. */
@NullMarked
package io.ballast.bench.discovery;

import org.jspecify.annotations.NullMarked;
