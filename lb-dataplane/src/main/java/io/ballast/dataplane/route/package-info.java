/** Services and backends, the snapshots that join them to tables, and the choice of a backend for a flow. */
@NullMarked
package io.ballast.dataplane.route;

import org.jspecify.annotations.NullMarked;
