/** The immutable values that describe a service's traffic, which the configuration builds directly. */
@NullMarked
package io.ballast.dataplane.model;

import org.jspecify.annotations.NullMarked;
