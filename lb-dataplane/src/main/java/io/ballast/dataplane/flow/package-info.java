/** A connection's addresses, and the PROXY protocol that carries them between proxies. */
@NullMarked
package io.ballast.dataplane.flow;

import org.jspecify.annotations.NullMarked;
