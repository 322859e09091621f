/** The refusal that any part of the control plane gives to a request that it will not carry out. */
@NullMarked
package io.ballast.control.error;

import org.jspecify.annotations.NullMarked;
