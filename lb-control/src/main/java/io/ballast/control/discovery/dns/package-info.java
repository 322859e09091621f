/** The source that follows a name's A and AAAA records. */
@NullMarked
package io.ballast.control.discovery.dns;

import org.jspecify.annotations.NullMarked;
