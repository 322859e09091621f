package io.ballast.bench.hashing;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.openjdk.jmh.runner.RunnerException;

/** Shows that the benchmarks run, and says nothing of their speed. */
class RacesTest {
    @Test
    void everyRaceRuns() throws RunnerException {
        // JMH would otherwise refuse to run beside a benchmark elsewhere on the machine.
        System.setProperty("jmh.ignoreLock", "true");
        for (Race race : Race.ALL) {
            assertThat(new Stopwatch(1, 1, false).run(race, race.sizes().get(0)))
                    .hasSameSizeAs(race.ours())
                    .allSatisfy(row -> {
                        assertThat(row.ours().ns()).isPositive();
                        assertThat(row.text()).startsWith(race.name()).contains(race.peer());
                    });
        }
    }

    @Test
    void bothSidesOfTheKetamaRaceFindTheSameServers() {
        KetamaLookups race = new KetamaLookups();
        race.size = 8;
        race.setUp();
        KetamaLookups.Peer peer = new KetamaLookups.Peer();
        peer.setUp(race);
        assertThat(Stream.generate(race::ours).limit(Inputs.KEYS).toList())
                .isEqualTo(Stream.generate(() -> race.peer(peer))
                        .limit(Inputs.KEYS)
                        .toList());
    }
}
