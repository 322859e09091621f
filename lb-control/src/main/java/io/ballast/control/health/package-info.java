/** Probes backends on the control loop, and turns runs of results into verdicts. */
@NullMarked
package io.ballast.control.health;

import org.jspecify.annotations.NullMarked;
