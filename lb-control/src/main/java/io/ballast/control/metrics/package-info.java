/** What readers see: latency histograms, the Prometheus series, the status and its page, all made on one thread. */
@NullMarked
package io.ballast.control.metrics;

import org.jspecify.annotations.NullMarked;
