/** Wires the parts into a running process, and runs its lifecycle: start, reload, takeover and stop. */
@NullMarked
package io.ballast.control.process;

import org.jspecify.annotations.NullMarked;
