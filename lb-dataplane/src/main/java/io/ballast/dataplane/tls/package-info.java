/** TLS contexts and sessions over byte buffers, on BoringSSL or else on the JDK's engine. It has no socket. */
@NullMarked
package io.ballast.dataplane.tls;

import org.jspecify.annotations.NullMarked;
