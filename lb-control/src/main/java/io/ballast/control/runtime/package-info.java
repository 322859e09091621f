/** Puts the parts together as a running process, and takes them down again. */
@NullMarked
package io.ballast.control.runtime;

import org.jspecify.annotations.NullMarked;
