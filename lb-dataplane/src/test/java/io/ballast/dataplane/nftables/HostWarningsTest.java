package io.ballast.dataplane.nftables;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class HostWarningsTest {
    @ParameterizedTest
    @CsvSource({"799, 1000, false", "800, 1000, true", ", , false", "5, 0, false"})
    void conntrackIsNearlyFullFromFourFifths(Long entries, Long limit, boolean warns) {
        assertThat(HostWarnings.fullness(entries, limit)
                        .filter(text -> text.contains("nf_conntrack_max=2000"))
                        .isPresent())
                .isEqualTo(warns);
    }

    @ParameterizedTest
    @CsvSource({
        "5.15.0-91-generic, 0, true",
        "6.0.9, 0, true",
        "5.15.0, 1, false",
        "6.1.0-18-amd64, 0, false",
        "10.0, 0, false",
        "odd, 0, false"
    })
    void anOldKernelNeedsLiberalWindows(String release, long liberal, boolean warns) {
        assertThat(HostWarnings.strictWindow(release, liberal).isPresent()).isEqualTo(warns);
    }
}
