package io.ballast.control.metrics;

import io.ballast.dataplane.kernel.KernelReadings;
import org.jspecify.annotations.Nullable;

/** The figures that belong to the process and to no service. */
public record ProcessReadings(
        int connectionLimit,
        long bufferedBytes,
        long droppedSamples,
        long droppedAccessLines,
        @Nullable KernelReadings kernel,
        @Nullable FleetReadings fleet) {}
