/** The forwarder that relays each connection through two sockets, on worker threads. */
@NullMarked
package io.ballast.dataplane.proxy;

import org.jspecify.annotations.NullMarked;
