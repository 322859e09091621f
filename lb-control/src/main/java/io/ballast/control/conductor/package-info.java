/** The single writer: it commits edits, keeps each backend's health, publishes snapshots and orders evictions. */
@NullMarked
package io.ballast.control.conductor;

import org.jspecify.annotations.NullMarked;
