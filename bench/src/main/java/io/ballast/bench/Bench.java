package io.ballast.bench;

import io.ballast.bench.chaos.Chaos;
import io.ballast.bench.fleet.Rollouts;
import io.ballast.bench.footprint.Footprint;
import io.ballast.bench.hashing.HashingRaces;
import io.ballast.bench.paper.Paper;
import io.ballast.bench.race.KernelRace;
import io.ballast.bench.race.Race;
import io.ballast.bench.takeover.Takeovers;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.ScopeType;

/** The entry point of {@code bench/run}. */
@Command(
        name = "bench/run",
        mixinStandardHelpOptions = true,
        scope = ScopeType.INHERIT,
        subcommands = {
            Chaos.class,
            Takeovers.class,
            Footprint.class,
            Race.class,
            KernelRace.class,
            Rollouts.class,
            HashingRaces.class,
            Paper.class
        })
public final class Bench {
    private Bench() {}

    public static void main(String[] arguments) {
        System.exit(new CommandLine(new Bench()).execute(arguments));
    }
}
