/** The state machine that holds every rule on bytes, ends, resets and timeouts. It belongs to one worker. */
@NullMarked
package io.ballast.dataplane.proxy.relay;

import org.jspecify.annotations.NullMarked;
