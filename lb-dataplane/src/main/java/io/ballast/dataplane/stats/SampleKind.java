package io.ballast.dataplane.stats;

/** What a latency sample measures. */
public enum SampleKind {
    /** From dialling to established. Its subject is a backend. */
    CONNECT,
    /** From the last client byte forwarded to the next backend byte. Its subject is a backend. */
    RESPONSE,
    /** From accept to close. Its subject is a service. */
    DURATION
}
