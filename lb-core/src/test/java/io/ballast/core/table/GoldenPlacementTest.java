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
    void ring() {
        assertThat(orders(RingTable.of(EQUAL, 160)))
                .isEqualTo("321450 154023 125403 304215 432501 423105 254013 240153");
        assertThat(orders(RingTable.of(WEIGHTED, 160))).isEqualTo("41350 41350 43150 34105 43150 43105 41350 43015");
        assertThat(fingerprints(RingTable.of(MANY, 160))).isEqualTo("a3fbba20 f5ca486a e30245e8");
    }

    @Test
    void ketama() {
        assertThat(orders(RingTable.ketama(EQUAL)))
                .isEqualTo("420135 350214 250314 403512 432510 105342 153402 430251");
        assertThat(orders(RingTable.ketama(WEIGHTED))).isEqualTo("43150 43105 43105 43150 43105 43105 43501 43105");
        assertThat(fingerprints(RingTable.ketama(MANY))).isEqualTo("b775b3ef e80e3fe2 bbda6434");
    }

    @Test
    void nginx() {
        assertThat(orders(RingTable.nginx(EQUAL))).isEqualTo("502314 512034 213045 501324 413205 504231 405213 542013");
        assertThat(orders(RingTable.nginx(WEIGHTED))).isEqualTo("45031 45130 43105 43501 43105 45103 43051 43510");
        assertThat(fingerprints(RingTable.nginx(MANY))).isEqualTo("b1148f9e d5b49776 89a09dc8");
    }

    @Test
    void rendezvous() {
        assertThat(orders(RendezvousTable.of(EQUAL)))
                .isEqualTo("231504 230145 041532 152043 231045 213054 503214 314205");
        assertThat(orders(RendezvousTable.of(WEIGHTED))).isEqualTo("43150 43105 43105 41350 43105 43105 43501 43105");
        assertThat(fingerprints(RendezvousTable.of(MANY))).isEqualTo("ef499556 66bd8184 a2af4950");
    }

    @Test
    void jump() {
        assertThat(orders(JumpTable.of(EQUAL))).isEqualTo("254013 405213 130425 123540 245130 425031 102345 230154");
        assertThat(orders(JumpTable.of(Fixtures.weighted(1, 1, 0, 1, 1, 1))))
                .isEqualTo("54013 40513 13045 13540 45130 45031 10345 30154");
        assertThat(fingerprints(JumpTable.of(Fixtures.members(1000, i -> Math.min(1, i % 7)))))
                .isEqualTo("6bffd191 0816ca92 95999528");
    }

    @Test
    void modulo() {
        assertThat(orders(ModuloTable.of(EQUAL))).isEqualTo("523104 023145 104532 215043 321045 213054 350214 431205");
        assertThat(orders(ModuloTable.of(WEIGHTED))).isEqualTo("43150 43105 43105 41350 43105 43105 43501 43105");
        assertThat(fingerprints(ModuloTable.of(MANY))).isEqualTo("a6744a91 62fcf048 ef690b2c");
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
