package io.ballast.core.table;

import static io.ballast.core.table.Fixtures.hashes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.util.List;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;

class JumpTableTest extends TableProperties {
    @Override
    Table build(List<Member> members) {
        return JumpTable.of(members);
    }

    @Override
    int maxWeight() {
        return 1;
    }

    /** Jump is the exception: here the list's order decides the first candidate, and the names do not. */
    @Override
    @Property(seed = "1", tries = 100)
    void theOrderOfTheListDecidesNothing(@ForAll("members") List<Member> members, @ForAll long hash) {
        Table table = build(members);
        int bucket = JumpTable.bucket(hash, members.size());
        boolean occupied = !members.isEmpty() && members.get(bucket).weight() == 1;
        assertThat(table.lookup(hash) == bucket).isEqualTo(occupied);
    }

    @Example
    void anAppendedMemberTakesHashesOnlyForItself() {
        Table before = build(Fixtures.weighted(1, 1, 1));
        Table after = build(Fixtures.weighted(1, 1, 1, 1));
        for (long hash : hashes(1000)) {
            assertThat(after.lookup(hash)).isIn(before.lookup(hash), 3);
        }
    }

    @Example
    void weightZeroKeepsThePositionAsAFailureDoes() {
        Table failed = build(Fixtures.weighted(1, 1, 1, 1));
        Table retired = build(Fixtures.weighted(1, 0, 1, 1));
        for (long hash : hashes(1000)) {
            assertThat(retired.lookup(hash)).isEqualTo(failed.select(hash, member -> member != 1));
        }
    }

    @Example
    void otherWeightsAreRefused() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> build(Fixtures.weighted(1, 2)))
                .withMessageContaining("'192.0.2.2:8000' has 2; use 0 or 1");
    }
}
