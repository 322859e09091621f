/** Forwarding in the kernel: a table in nftables that follows the snapshots, and what conntrack knows of its flows. */
@NullMarked
package io.ballast.dataplane.kernel;

import org.jspecify.annotations.NullMarked;
