/** Addresses, and the hashes that turn a flow into a table's key. */
@NullMarked
package io.ballast.core.flow;

import org.jspecify.annotations.NullMarked;
