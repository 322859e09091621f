package io.ballast.core.table;

import static io.ballast.core.table.Fixtures.ALL;
import static io.ballast.core.table.Fixtures.hashes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.within;
import static org.assertj.core.api.Assertions.withinPercentage;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;

class MultiProbeTableTest extends TableProperties {
    private static final int PROBES = 21;

    @Override
    Table build(List<Member> members) {
        return MultiProbeTable.of(members, PROBES);
    }

    @Property(seed = "6", tries = 100)
    void theOrderIsByScore(@ForAll("members") List<Member> members, @ForAll @IntRange(min = 1, max = 30) int probes) {
        Table table = MultiProbeTable.of(members, probes);
        for (long hash : hashes(20)) {
            assertThat(Fixtures.candidateOrder(table, hash))
                    .isEqualTo(IntStream.range(0, members.size())
                            .filter(member -> members.get(member).weight() > 0)
                            .boxed()
                            .sorted(Comparator.comparingDouble(member -> score(members.get(member), hash, probes)))
                            .toList());
        }
    }

    @Property(seed = "7", tries = 100)
    void aNewWeightMovesNothingBetweenOtherMembers(
            @ForAll("members") List<Member> others, @ForAll @IntRange(max = 1000) int weight) {
        Table before = build(with(others, new Member("changed-", 1)));
        Table after = build(with(others, new Member("changed-", weight)));
        for (long hash : hashes(200)) {
            if (before.lookup(hash) != after.lookup(hash)) {
                assertThat((weight > 1 ? after : before).lookup(hash)).isEqualTo(others.size());
            }
        }
    }

    /** One member's luck on the ring can cost it much, so this sums the members of each weight. */
    @Example
    void sharesFollowWeights() {
        for (int[] weights : new int[][] {{1, 2}, {1, 2, 3, 4}, {10, 100, 1000}, {999, 1000}}) {
            List<Member> members = Fixtures.members(120, i -> weights[i % weights.length]);
            double[] shares = build(members).shares(ALL);
            double[] byWeight = new double[weights.length];
            for (int member = 0; member < shares.length; member++) {
                byWeight[member % weights.length] += shares[member];
            }
            double total = Arrays.stream(weights).sum();
            for (int i = 0; i < weights.length; i++) {
                assertThat(byWeight[i]).isCloseTo(weights[i] / total, withinPercentage(8));
            }
        }
    }

    @Example
    void aHeavyMemberReachesPastItsLightNeighbours() {
        Table table = build(Fixtures.members(1001, i -> i == 0 ? 1000 : 1));
        assertThat(Fixtures.sample(table, 1001, 10_000, ALL)[0]).isCloseTo(0.5, within(0.03));
    }

    /** A weak probe hash would pass every other test. */
    @Example
    void theRealLookupAgreesWithTheExactShares() {
        for (int probes : new int[] {1, 2, PROBES}) {
            Table table = MultiProbeTable.of(Fixtures.members(50, i -> 1), probes);
            double[] exact = table.shares(ALL);
            double[] sampled = Fixtures.sample(table, 50, 500_000, ALL);
            for (int member = 0; member < exact.length; member++) {
                assertThat(sampled[member])
                        .isCloseTo(exact[member], within(Fixtures.samplingError(exact[member], 500_000)));
            }
        }
    }

    @Example
    void anyOneFailureLeavesThePeakLow() {
        Table table = build(Fixtures.members(100, i -> 1));
        for (int member = 0; member < 100; member++) {
            int failed = member;
            double[] shares = table.shares(other -> other != failed);
            // The paper's 99th percentile for 100 members.
            assertThat(Arrays.stream(shares).max().orElseThrow() * 99).isLessThan(1.10);
        }
    }

    @Example
    void manyMembersAreSmallBalancedAndFound() {
        List<Member> members = Fixtures.members(100_000, i -> 1);
        Table table = build(members);
        assertThat(table.bytes()).isLessThanOrEqualTo(22 * 100_000);
        assertThat(Arrays.stream(table.shares(ALL)).max().orElseThrow() * 100_000)
                .isCloseTo(1.05, within(0.01));
        for (long hash : hashes(5)) {
            assertThat(score(members.get(table.lookup(hash)), hash, PROBES))
                    .isEqualTo(members.stream()
                            .mapToDouble(member -> score(member, hash, PROBES))
                            .min()
                            .orElseThrow());
        }
        assertThat(table.select(1, member -> member == 99_999)).isEqualTo(99_999);
    }

    @Example
    void weightCostsNoMemory() {
        assertThat(build(Fixtures.members(20, i -> 1 + i * i * 2)).bytes()).isLessThanOrEqualTo(22 * 20);
    }

    @Example
    void probesAreLimited() {
        for (int probes : new int[] {0, MultiProbeTable.MAX_PROBES + 1}) {
            assertThatIllegalArgumentException()
                    .isThrownBy(() -> MultiProbeTable.of(List.of(), probes))
                    .withMessageContaining("use 1 to 1000");
        }
    }

    /** The definition, with no ring to search. */
    private static double score(Member member, long hash, int probes) {
        long point = Ring.position(Hashes.ofName(member.name(), 0));
        long shortest = Long.MAX_VALUE;
        for (int probe = 0; probe < probes; probe++) {
            shortest = Math.min(shortest, Math.floorMod(point - Ring.position(Hashes.nth(hash, probe)), Ring.SIZE));
        }
        return (double) shortest / member.weight();
    }

    private static List<Member> with(List<Member> members, Member last) {
        List<Member> longer = new ArrayList<>(members);
        longer.add(last);
        return longer;
    }
}
