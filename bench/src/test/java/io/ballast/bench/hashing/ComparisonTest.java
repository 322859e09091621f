package io.ballast.bench.hashing;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.openjdk.jmh.runner.RunnerException;

/** Shows that the benchmarks run, and says nothing of their speed. */
class ComparisonTest {
    @Test
    void everyComparisonRuns() throws RunnerException {
        // JMH would otherwise refuse to run beside a benchmark elsewhere on the machine.
        System.setProperty("jmh.ignoreLock", "true");
        for (Comparison comparison : Comparison.ALL) {
            assertThat(new JmhRunner(1, 1, false)
                            .run(comparison, comparison.sizes().get(0)))
                    .hasSameSizeAs(comparison.ours())
                    .allSatisfy(row -> {
                        assertThat(row.ours().ns()).isPositive();
                        assertThat(row.text()).startsWith(comparison.name()).contains(comparison.peer());
                    });
        }
    }

    @Test
    void bothKetamaImplementationsFindTheSameServers() {
        KetamaLookups comparison = new KetamaLookups();
        comparison.size = 8;
        comparison.setUp();
        KetamaLookups.Peer peer = new KetamaLookups.Peer();
        peer.setUp(comparison);
        assertThat(Stream.generate(comparison::ours).limit(Inputs.KEYS).toList())
                .isEqualTo(Stream.generate(() -> comparison.peer(peer))
                        .limit(Inputs.KEYS)
                        .toList());
    }
}
