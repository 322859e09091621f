/** The rules that a service sets for its connections, as immutable values. */
@NullMarked
package io.ballast.dataplane.policy;

import org.jspecify.annotations.NullMarked;
