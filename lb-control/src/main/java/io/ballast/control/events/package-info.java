/** The timeline of recent changes, which the status page and {@code ballast events} show. */
@NullMarked
package io.ballast.control.events;

import org.jspecify.annotations.NullMarked;
