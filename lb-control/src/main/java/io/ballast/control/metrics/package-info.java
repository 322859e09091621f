/** What readers see: latency histograms, the Prometheus series and the status, all made on one thread. */
@NullMarked
package io.ballast.control.metrics;

import org.jspecify.annotations.NullMarked;
