package io.ballast.control.metrics;

/** The figures that belong to the process and to no service. */
public record ProcessReadings(int connectionLimit, long bufferedBytes, long droppedSamples, long droppedAccessLines) {}
