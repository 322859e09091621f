package io.ballast.dataplane.stats;

/** Receives latency samples on the thread that drains them. */
@FunctionalInterface
public interface SampleHandler {
    /** {@code subjectId} is the id of a backend or a service, which may have been removed since. */
    void onSample(SampleKind kind, int subjectId, long nanos);
}
