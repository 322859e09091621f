package io.ballast.control.admin;

/** What {@code /readyz} and the status say of the process. It only moves forward. */
public enum Readiness {
    STARTING,
    /** The listeners accept, and the first round of checks has ended. */
    READY,
    SHUTTING_DOWN
}
