/** The handlers of the control API and of the metrics port. */
@NullMarked
package io.ballast.control.admin;

import org.jspecify.annotations.NullMarked;
