package io.ballast.control.outliers;

import java.util.concurrent.TimeUnit;

/** Counts the connections that a group's backends have answered and failed, and marks the periods by which recent ones are counted. */
final class Outcomes {
    private static final long PERIOD_NS = TimeUnit.SECONDS.toNanos(30);

    long answered;
    long failed;
    private long period;

    boolean endPeriodIfDue(long nowNs) {
        long before = period;
        period = Math.floorDiv(nowNs, PERIOD_NS);
        return period != before;
    }
}
