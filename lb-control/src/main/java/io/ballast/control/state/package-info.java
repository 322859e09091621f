/** The desired state of a service and the rules of an edit, as pure functions with no thread, clock or socket. */
@NullMarked
package io.ballast.control.state;

import org.jspecify.annotations.NullMarked;
