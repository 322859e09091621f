package io.ballast.dataplane.route;

/**
 * A backend as one snapshot sees it.
 *
 * @param serving whether it may be given new connections; never at weight 0
 * @param maxConnections or {@link io.ballast.dataplane.model.Admission#UNLIMITED}
 * @param dead it is down, and not even tried as a last resort
 * @param ramp the percentage of its flows that it takes, from 1; under {@link #FULL_RAMP} only during a slow start
 */
public record Target(Backend backend, int weight, boolean serving, int maxConnections, boolean dead, int ramp) {
    public static final int FULL_RAMP = 100;

    public Target(Backend backend, int weight, boolean serving, int maxConnections) {
        this(backend, weight, serving, maxConnections, false, FULL_RAMP);
    }

    public Target notServing() {
        return new Target(backend, weight, false, maxConnections, dead, ramp);
    }

    public Target withRamp(int percentage) {
        return new Target(backend, weight, serving, maxConnections, dead, percentage);
    }

    /** Its weight in hundredths, less what a slow start still holds back. */
    long rampedWeight() {
        return (long) weight * ramp;
    }
}
