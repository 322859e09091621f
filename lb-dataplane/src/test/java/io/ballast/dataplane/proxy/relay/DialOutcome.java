package io.ballast.dataplane.proxy.relay;

/** How a simulated backend answers a dial. */
enum DialOutcome {
    ACCEPTED,
    REFUSED,
    UNANSWERED
}
