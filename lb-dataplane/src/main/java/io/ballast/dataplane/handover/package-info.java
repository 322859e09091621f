/** What a connection is, apart from its sockets. These records travel between releases, so they may only grow. */
@NullMarked
package io.ballast.dataplane.handover;

import org.jspecify.annotations.NullMarked;
