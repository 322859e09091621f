package io.ballast.core.table;

import static io.ballast.core.table.Fixtures.hashes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.util.Arrays;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;

class MutableMultiProbeTest {
    @Property(seed = "1", tries = 60)
    void placesAsTheTableDoesAfterEveryChange(
            @ForAll long seed,
            @ForAll @IntRange(min = 1, max = 60) int names,
            @ForAll @IntRange(min = 1, max = 21) int probes) {
        SplittableRandom random = new SplittableRandom(seed);
        MutableMultiProbe<Member> set = new MutableMultiProbe<>(probes, Member::name);
        Set<Member> model = new HashSet<>();
        for (int step = 0; step < 300; step++) {
            Member member = new Member(seed + "-" + random.nextInt(names), 1);
            boolean growing = step / 75 % 2 == 0;
            if (random.nextInt(10) < (growing ? 9 : 1)) {
                assertThat(set.add(member)).isEqualTo(model.add(member));
            } else {
                assertThat(set.remove(member)).isEqualTo(model.remove(member));
            }
            assertSamePlacement(set, model, probes, 100);
        }
    }

    @Example
    void growsToAHundredThousandAndBackWithinItsMemory() {
        List<Member> members = Fixtures.members(100_000, i -> 1);
        MutableMultiProbe<Member> set = new MutableMultiProbe<>(21, Member::name);
        long rebuiltBytes = 0;
        for (int step = 0; step < 2 * members.size(); step++) {
            long before = set.bytes();
            Member member = members.get(step % members.size());
            assertThat(step < members.size() ? set.add(member) : set.remove(member))
                    .isTrue();
            assertThat(set.bytes()).isLessThanOrEqualTo(22L * Math.max(set.size(), 8));
            rebuiltBytes += set.bytes() == before ? 0 : set.bytes();
            if (step == 99_999 || step == 189_999) {
                assertSamePlacement(set, members.subList(step - 99_999, members.size()), 21, 20_000);
            }
        }
        assertThat(set.lookup(1)).isNull();
        assertThat(rebuiltBytes / (2 * members.size())).as("for each change").isLessThan(200);
    }

    @Example
    void nodesThatCrowdTheEndOfTheRingFit() {
        List<Member> crowd = Stream.iterate(0, i -> i + 1)
                .map(i -> new Member("node-" + i, 1))
                .filter(member -> Ring.arcOf(Ring.pointOf(member.name()), 100) == 99)
                .limit(100)
                .toList();
        MutableMultiProbe<Member> set = new MutableMultiProbe<>(21, Member::name);
        crowd.forEach(set::add);
        assertSamePlacement(set, crowd, 21, 5_000);
    }

    @Example
    void aNodeIsKnownByItsName() {
        MutableMultiProbe<Member> set = new MutableMultiProbe<>(21, Member::name);
        set.add(new Member("a", 1));
        assertThat(set.add(new Member("a", 2))).isFalse();
        assertThat(set.lookup(7)).isEqualTo(new Member("a", 1));
        assertThat(set.remove(new Member("a", 3))).isTrue();
        assertThat(set.size()).isZero();
    }

    @Example
    void probesAreLimited() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> new MutableMultiProbe<>(0, Member::name))
                .withMessageContaining("use 1 to 1000");
    }

    private static void assertSamePlacement(
            MutableMultiProbe<Member> set, Collection<Member> model, int probes, int samples) {
        List<Member> members = List.copyOf(model);
        Table table = MultiProbeTable.of(members, probes);
        long[] hashes = hashes(samples);
        assertThat(set.size()).isEqualTo(members.size());
        assertThat(Arrays.stream(hashes).mapToObj(set::lookup).toList())
                .isEqualTo(Arrays.stream(hashes)
                        .mapToInt(table::lookup)
                        .mapToObj(member -> member == Table.NONE ? null : members.get(member))
                        .toList());
    }
}
