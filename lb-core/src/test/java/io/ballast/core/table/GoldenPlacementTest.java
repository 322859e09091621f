package io.ballast.core.table;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.core.load.BoundedLoadTable;
import io.ballast.core.load.Load;
import io.ballast.core.load.LoadBound;
import java.util.List;
import java.util.function.LongToIntFunction;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Placement is a promise to every running cluster. If one of these fails, mend the code, never the figure. */
class GoldenPlacementTest {
    private static final List<Member> EQUAL = Fixtures.members(6, i -> 1);
    private static final List<Member> WEIGHTED = Fixtures.weighted(1, 2, 0, 7, 1000, 1);
    private static final List<Member> MANY = Fixtures.members(1000, i -> 1 + i % 7);

    @Test
    void maglevOrders() {
        assertThat(orders(MaglevTable.of(EQUAL, 65_537)))
                .isEqualTo("201453 132054 320154 124305 105342 534012 120345 203451");
        assertThat(orders(MaglevTable.of(WEIGHTED, 65_537)))
                .isEqualTo("45310 43105 45310 43510 41305 43150 43150 43051");
        assertThat(orders(MaglevTable.of(EQUAL, 3)))
                .isEqualTo("120453 210534 210534 012435 012435 120453 120453 210534");
    }

    @Test
    void maglevAtScale() {
        assertThat(fingerprints(MaglevTable.of(MANY, 65_537))).isEqualTo("dbc95472 87cc819a 40cfe848");
    }

    @Test
    void multiProbeOrders() {
        assertThat(orders(MultiProbeTable.of(EQUAL, 21)))
                .isEqualTo("520413 523014 402135 345102 501432 425103 345102 054213");
        assertThat(orders(MultiProbeTable.of(WEIGHTED, 21)))
                .isEqualTo("45301 43150 40315 43150 45130 43150 43150 40531");
    }

    @Test
    void multiProbeAtScale() {
        assertThat(fingerprints(MultiProbeTable.of(MANY, 21))).isEqualTo("88763afe 0642c13e f9946064");
        assertThat(fingerprints(MultiProbeTable.of(Fixtures.members(1000, i -> 1), 21)))
                .isEqualTo("a2e324da a378d9fe 65ff3378");
    }

    @Test
    void boundedLoadAtScale() {
        Load total = new Load();
        List<Load> loads =
                Stream.generate(() -> new Load(total)).limit(MANY.size()).toList();
        BoundedLoadTable table = new BoundedLoadTable(
                MaglevTable.of(MANY, 65_537), MANY, loads, new LoadBound(1.25, 1), member -> member % 10 != 0);
        assertThat(fingerprint(table::acquire)).isEqualTo("cecab715");
    }

    /** Spells out the whole candidate order of eight hashes, a digit for each member. */
    private static String orders(Table table) {
        return hashes(8)
                .mapToObj(hash -> Fixtures.candidateOrder(table, hash).stream()
                        .map(String::valueOf)
                        .collect(Collectors.joining()))
                .collect(Collectors.joining(" "));
    }

    /** With all, half and a hundredth of the members eligible, so that each stage of a fallback is reached. */
    private static String fingerprints(Table table) {
        return Stream.of(1, 2, 100)
                .map(nth -> fingerprint(hash -> table.select(hash, member -> member % nth == 0)))
                .collect(Collectors.joining(" "));
    }

    private static String fingerprint(LongToIntFunction place) {
        return "%08x".formatted(hashes(5000).mapToInt(place).reduce(0, (sum, member) -> 1_000_003 * sum + member));
    }

    private static LongStream hashes(int count) {
        return LongStream.rangeClosed(1, count).map(n -> n * 0xD1B54A32D192ED03L);
    }
}
