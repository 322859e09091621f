/** The data plane as the control plane sees it: workers, and the listeners that feed them. */
@NullMarked
package io.ballast.dataplane;

import org.jspecify.annotations.NullMarked;
