/** The portable transport, on the JDK's selectors. */
@NullMarked
package io.ballast.dataplane.proxy.transport.nio;

import org.jspecify.annotations.NullMarked;
