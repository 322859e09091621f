/** What the relay asks of a transport. A transport performs operations, and holds no rule about connections. */
@NullMarked
package io.ballast.dataplane.socket;

import org.jspecify.annotations.NullMarked;
