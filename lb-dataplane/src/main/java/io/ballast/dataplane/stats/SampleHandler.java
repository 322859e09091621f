package io.ballast.dataplane.stats;

/** Receives samples on the thread that drains them. */
@FunctionalInterface
public interface SampleHandler {
    /**
     * Handles one sample.
     *
     * @param subjectId of a backend or a service, which may have been removed since
     * @param client a hash of the client, which only tells one from another
     */
    void onSample(SampleKind kind, int subjectId, int client, long nanos);
}
