package io.ballast.bench.rig;

/** What a client saw in one turn. The tail is the 99th percentile. Both latencies are 0 where none is taken. */
public record LoadResult(long operations, double seconds, long errors, double medianMicros, double tailMicros) {}
