/** Presents a TLS connection to the relay as a plain socket, and shares out a worker's time for handshakes. */
@NullMarked
package io.ballast.dataplane.proxy.tls;

import org.jspecify.annotations.NullMarked;
