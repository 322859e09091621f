package io.ballast.dataplane.model;

/**
 * A service's rules for its connections. A connection keeps the policy under which it was accepted.
 *
 * @param retries how many further backends are dialled after a failure, at most {@link #MAX_RETRIES}
 * @param reportsOutcomes each connection yields a sample that says whether its backend answered or failed
 */
public record Policy(
        HashKey key,
        int retries,
        Timeouts timeouts,
        Admission admission,
        ProxyProtocol proxyProtocol,
        boolean reportsOutcomes,
        Links links) {
    public static final int MAX_RETRIES = 10;

    public Policy {
        if (retries < 0 || retries > MAX_RETRIES) {
            throw new IllegalArgumentException("retries must be from 0 to " + MAX_RETRIES + ", not " + retries);
        }
    }
}
