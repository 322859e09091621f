/** Direct server return: the eBPF program, the maps that it reads, and their forwarder. */
@NullMarked
package io.ballast.dataplane.direct;

import org.jspecify.annotations.NullMarked;
