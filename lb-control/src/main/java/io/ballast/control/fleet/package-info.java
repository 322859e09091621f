/** Lets several balancers share one list of edits through etcd, where each also registers what it runs. */
@NullMarked
package io.ballast.control.fleet;

import org.jspecify.annotations.NullMarked;
