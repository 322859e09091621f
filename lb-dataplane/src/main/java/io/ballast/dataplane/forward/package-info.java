/** What every way of forwarding implements, so that the control plane names none of them. */
@NullMarked
package io.ballast.dataplane.forward;

import org.jspecify.annotations.NullMarked;
