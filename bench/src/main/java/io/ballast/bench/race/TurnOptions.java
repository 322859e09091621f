package io.ballast.bench.race;

import io.ballast.bench.rig.PositiveCount;
import io.ballast.bench.rig.PositiveSeconds;
import java.util.List;
import picocli.CommandLine.Option;

/** The options of a benchmark whose proxies take turns. */
final class TurnOptions {
    private static final double PEER_WARM_UP_SECONDS = 0.3;

    @Option(names = "--transports", split = ",", paramLabel = "NAME", description = "Default: io_uring,epoll.")
    List<String> transports = List.of("io_uring", "epoll");

    @Option(
            names = "--rounds",
            paramLabel = "N",
            converter = PositiveCount.class,
            description = "Default: ${DEFAULT-VALUE}.")
    int rounds = 7;

    @Option(
            names = "--turn",
            paramLabel = "SECONDS",
            converter = PositiveSeconds.class,
            description = "Default: ${DEFAULT-VALUE}.")
    double turnSeconds = 0.5;

    @Option(
            names = "--warm-up",
            paramLabel = "SECONDS",
            converter = PositiveSeconds.class,
            description = "For each Ballast, before each workload. Default: ${DEFAULT-VALUE}.")
    double warmUpSeconds = 5;

    /** A peer has no JIT compiler to wait for, so it gets at most a short part of Ballast's warm-up. */
    static double warmUp(boolean ours, double seconds) {
        return ours ? seconds : Math.min(seconds, PEER_WARM_UP_SECONDS);
    }
}
