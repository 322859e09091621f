package io.ballast.control.api;

/**
 * Why a source of backends is failing. The last good list serves meanwhile.
 *
 * @param sinceEpochMs when it began to fail, for this or an earlier reason
 */
public record SourceProblem(String reason, long sinceEpochMs) {}
