/** Many balancers with one list of edits in etcd, and a register there of what each of them runs. */
@NullMarked
package io.ballast.control.fleet;

import org.jspecify.annotations.NullMarked;
