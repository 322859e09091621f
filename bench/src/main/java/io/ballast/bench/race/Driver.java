package io.ballast.bench.race;

import io.ballast.bench.rig.Outcome;
import java.io.IOException;

/** The clients and backends of one workload. */
@FunctionalInterface
interface Driver extends AutoCloseable {
    Outcome drive(int proxyPort, double seconds) throws IOException, InterruptedException;

    @Override
    default void close() {}
}
