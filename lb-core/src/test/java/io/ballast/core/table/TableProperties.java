package io.ballast.core.table;

import static io.ballast.core.table.Fixtures.ALL;
import static io.ballast.core.table.Fixtures.candidateOrder;
import static io.ballast.core.table.Fixtures.hashes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.within;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;

/** What every {@link Table} promises. An algorithm's test inherits these. */
abstract class TableProperties {
    abstract Table build(List<Member> members);

    int maxWeight() {
        return Member.MAX_WEIGHT;
    }

    /** Equal, mild and extreme weights, zeros among them. */
    @Provide
    Arbitrary<List<Member>> members() {
        Arbitrary<String> names =
                Arbitraries.strings().alpha().numeric().withChars(".:\u00e9").ofMaxLength(40);
        List<Arbitrary<Integer>> mixes = List.of(
                Arbitraries.of(1),
                Arbitraries.integers().between(0, Math.min(4, maxWeight())),
                Arbitraries.integers().between(0, maxWeight()),
                Arbitraries.of(0, 1, maxWeight()));
        return Arbitraries.of(mixes)
                .flatMap(weights -> Combinators.combine(names, weights)
                        .as(Member::new)
                        .list()
                        .uniqueElements(Member::name)
                        .ofMaxSize(24));
    }

    @Property(seed = "1", tries = 100)
    void theOrderOfTheListDecidesNothing(@ForAll("members") List<Member> members, @ForAll long seed) {
        List<Member> shuffled = new ArrayList<>(members);
        Collections.shuffle(shuffled, new Random(seed));
        Table table = build(members);
        Table other = build(shuffled);
        for (long hash : hashes(30)) {
            assertThat(candidateOrder(other, hash).stream().map(shuffled::get).toList())
                    .isEqualTo(candidateOrder(table, hash).stream()
                            .map(members::get)
                            .toList());
        }
    }

    @Property(seed = "2", tries = 100)
    void everyMemberWithWeightIsACandidateAndNoOther(@ForAll("members") List<Member> members, @ForAll long hash) {
        assertThat(candidateOrder(build(members), hash))
                .containsExactlyInAnyOrderElementsOf(IntStream.range(0, members.size())
                        .filter(member -> members.get(member).weight() > 0)
                        .boxed()
                        .toList());
    }

    @Property(seed = "3", tries = 100)
    void oneOrderServesEverySetOfEligibleMembers(@ForAll("members") List<Member> members, @ForAll long seed) {
        Table table = build(members);
        Random random = new Random(seed);
        for (long hash : hashes(30)) {
            List<Integer> order = candidateOrder(table, hash);
            IntPredicate eligible = inMask(random.nextInt() & random.nextInt());
            assertThat(table.lookup(hash)).isEqualTo(order.isEmpty() ? Table.NONE : order.get(0));
            assertThat(table.select(hash, eligible))
                    .isEqualTo(order.stream().filter(eligible::test).findFirst().orElse(Table.NONE));
        }
    }

    @Property(seed = "4", tries = 100)
    void aFailureMovesOnlyItsOwnFlowsAndRecoveryBringsThemBack(
            @ForAll("members") List<Member> members, @ForAll long seed) {
        Table table = build(members);
        Random random = new Random(seed);
        int serving = random.nextInt() | random.nextInt();
        int failed = random.nextInt(Math.max(1, members.size()));
        long[] hashes = hashes(500);
        int[] before = place(table, hashes, serving);
        int[] during = place(table, hashes, serving & ~(1 << failed));

        assertThat(IntStream.range(0, hashes.length)
                        .filter(i -> during[i] != before[i])
                        .toArray())
                .isEqualTo(IntStream.range(0, hashes.length)
                        .filter(i -> before[i] == failed)
                        .toArray());
        assertThat(place(table, hashes, serving)).isEqualTo(before);
        assertThat(place(build(members), hashes, serving)).isEqualTo(before);
    }

    @Property(seed = "5", tries = 20)
    void sharesAgreeWithSampledSelections(@ForAll("members") List<Member> members, @ForAll long seed) {
        Table table = build(members);
        IntPredicate eligible = inMask(new Random(seed).nextInt());
        double[] shares = table.shares(eligible);
        if (table.select(0, eligible) == Table.NONE) {
            assertThat(shares).isEqualTo(new double[members.size()]);
            return;
        }
        assertThat(Arrays.stream(shares).sum()).isCloseTo(1, within(1e-9));
        double[] sampled = Fixtures.sample(table, members.size(), 10_000, eligible);
        for (int member = 0; member < shares.length; member++) {
            // The constant allows a few hits on a member whose share is tiny.
            double error = Fixtures.samplingError(Math.min(1, shares[member]), 10_000) + 3e-4;
            assertThat(sampled[member]).isCloseTo(shares[member], within(error));
        }
    }

    @Example
    void noMembersAndNoWeightAreOrdinary() {
        for (List<Member> members : List.of(Fixtures.weighted(), Fixtures.weighted(0, 0))) {
            Table table = build(members);
            assertThat(table.lookup(1)).isEqualTo(Table.NONE);
            assertThat(table.select(1, ALL)).isEqualTo(Table.NONE);
            assertThat(table.shares(ALL)).isEqualTo(new double[members.size()]);
        }
    }

    @Example
    void badMembersAreRefused() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> build(List.of(new Member("a", 1), new Member("b", 1), new Member("a", 0))))
                .withMessageContaining("'a' is listed twice");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> build(Collections.nCopies(Table.MAX_MEMBERS + 1, new Member("a", 1))))
                .withMessageContaining("at most 1000000");
        assertThatIllegalArgumentException().isThrownBy(() -> new Member("a", -1));
        assertThatIllegalArgumentException()
                .isThrownBy(() -> new Member("a", 1001))
                .withMessageContaining("0 to 1000");
    }

    private static int[] place(Table table, long[] hashes, int serving) {
        return Arrays.stream(hashes)
                .mapToInt(hash -> table.select(hash, inMask(serving)))
                .toArray();
    }

    private static IntPredicate inMask(int mask) {
        return member -> (mask >> member & 1) != 0;
    }
}
