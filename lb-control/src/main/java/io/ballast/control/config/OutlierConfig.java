package io.ballast.control.config;

import java.time.Duration;
import java.util.Optional;

/**
 * When real traffic gets a backend ejected, and for how long.
 *
 * @param failures failed connections in a row
 * @param slowFactor its median response time over the median of the others'; empty if that is not judged
 * @param ejectFor the first time
 * @param maxEjectedPercent of the serving backends of one priority
 */
public record OutlierConfig(int failures, Optional<Double> slowFactor, Duration ejectFor, int maxEjectedPercent) {}
