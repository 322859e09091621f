package io.ballast.control.health;

/**
 * How one probe ended.
 *
 * @param reason for a person; empty when it passed
 */
public record ProbeResult(Outcome outcome, String reason) {
    public static final ProbeResult PASSED = new ProbeResult(Outcome.PASSED, "");

    /** Only the first two say anything about the backend. */
    public enum Outcome {
        PASSED,
        FAILED,
        /** This machine had no descriptor, port or memory for the probe. */
        NOT_SENT,
        /** It timed out across a pause of our own. The next probe follows at once. */
        INTERRUPTED
    }

    public static ProbeResult failed(String reason) {
        return new ProbeResult(Outcome.FAILED, reason);
    }

    public static ProbeResult notSent(String reason) {
        return new ProbeResult(Outcome.NOT_SENT, reason);
    }
}
