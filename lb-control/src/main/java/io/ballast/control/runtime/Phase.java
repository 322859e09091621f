package io.ballast.control.runtime;

/** Where a balancer is in its life. It only moves forward. */
enum Phase {
    STARTING,
    /** The listeners accept, and the first round of checks has ended. */
    READY,
    SHUTTING_DOWN
}
