/** What workers count and measure, and how other threads read it without making a worker wait. */
@NullMarked
package io.ballast.dataplane.stats;

import org.jspecify.annotations.NullMarked;
