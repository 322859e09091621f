/** Looks up backends' names on the control loop, and follows them as their addresses change. */
@NullMarked
package io.ballast.control.dns;

import org.jspecify.annotations.NullMarked;
