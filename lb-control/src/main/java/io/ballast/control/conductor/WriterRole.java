package io.ballast.control.conductor;

/** Whether a backend may have connections under {@code failback: close} or {@code never}. The constants are part of the takeover exchange. */
public enum WriterRole {
    NONE,
    /** Its priority is the one in use. */
    IN_USE,
    /** Its priority was in use, and it has been drained or is about to be cleared. */
    FORMER
}
