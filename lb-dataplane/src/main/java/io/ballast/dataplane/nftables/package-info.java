/** The forwarder that has the kernel translate flows, through one nftables table that follows the snapshots. */
@NullMarked
package io.ballast.dataplane.nftables;

import org.jspecify.annotations.NullMarked;
