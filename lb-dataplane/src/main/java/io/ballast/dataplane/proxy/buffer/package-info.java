/** Where bytes wait between a receive and a send. Everything here belongs to one worker. */
@NullMarked
package io.ballast.dataplane.proxy.buffer;

import org.jspecify.annotations.NullMarked;
