package io.ballast.core.table;

import static io.ballast.core.table.Fixtures.ALL;
import static io.ballast.core.table.Fixtures.candidateOrder;
import static io.ballast.core.table.Fixtures.hashes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.within;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;

class RingTableTest extends TableProperties {
    @Override
    Table build(List<Member> members) {
        return RingTable.of(members, 2);
    }

    @Property(seed = "6", tries = 30)
    void theOrderIsThatOfThePointsClockwise(@ForAll("members") List<Member> members) {
        List<long[]> points = new ArrayList<>();
        for (Candidate candidate : Candidate.byName(members)) {
            RingPoints.plain(
                    candidate.name(),
                    2 * candidate.weight(),
                    point -> points.add(new long[] {point >>> 22, candidate.index()}));
        }
        Table table = build(members);
        for (long hash : new long[] {0, -1, hashes(1)[0]}) {
            assertThat(candidateOrder(table, hash))
                    .isEqualTo(points.stream()
                            .sorted(Comparator.comparingLong(
                                    point -> Math.floorMod(point[0] - (hash >>> 22), 1L << 42)))
                            .map(point -> (int) point[1])
                            .distinct()
                            .toList());
        }
    }

    @Example
    void aLoneLightMemberIsFoundWithoutWalkingTheRing() {
        Table table = RingTable.of(Fixtures.members(50, i -> i == 49 ? 1 : 1000), 1);
        for (long hash : hashes(100)) {
            int[] questions = {0};
            assertThat(table.select(hash, member -> ++questions[0] > 0 && member == 49))
                    .isEqualTo(49);
            assertThat(questions[0]).isLessThanOrEqualTo(100);
        }
    }

    /** The figures are those of the jump paper. */
    @Example
    void loadVariesAsTheRootOfThePoints() {
        double[] deviations = {0.998, 0.315, 0.0997};
        for (int power = 0; power < deviations.length; power++) {
            double[] shares = RingTable.of(Fixtures.members(4000, i -> 1), (int) Math.pow(10, power))
                    .shares(ALL);
            double variance = Arrays.stream(shares)
                            .map(share -> Math.pow(share * 4000 - 1, 2))
                            .sum()
                    / 4000;
            assertThat(Math.sqrt(variance) / deviations[power]).isCloseTo(1, within(0.06));
        }
    }

    @Example
    void theMemoryIsAsForetold() {
        assertThat(RingTable.of(Fixtures.weighted(1, 3), 1000).bytes())
                .isCloseTo(RingTable.bytesFor(4000), within(32L));
    }

    @Example
    void tooManyPointsAreRefusedWithTheirMemory() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> RingTable.of(Fixtures.weighted(1000, 1000), RingTable.MAX_POINTS))
                .withMessageContaining("200000000000 points would take 3051757 MiB");
        assertThatIllegalArgumentException().isThrownBy(() -> RingTable.nginx(Fixtures.members(626, i -> 1000)));
        assertThatIllegalArgumentException().isThrownBy(() -> RingTable.of(Fixtures.weighted(1), 0));
    }
}
