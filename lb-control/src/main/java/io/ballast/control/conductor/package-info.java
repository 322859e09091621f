/** The single writer: it owns the desired state and every backend's health, and publishes what follows from them. */
@NullMarked
package io.ballast.control.conductor;

import org.jspecify.annotations.NullMarked;
