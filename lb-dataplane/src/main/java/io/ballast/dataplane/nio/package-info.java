/** The portable transport, on the JDK's selectors. */
@NullMarked
package io.ballast.dataplane.nio;

import org.jspecify.annotations.NullMarked;
