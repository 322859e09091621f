/** The socket operations that the relay needs. A transport performs them, and holds no rule about connections. */
@NullMarked
package io.ballast.dataplane.proxy.transport;

import org.jspecify.annotations.NullMarked;
