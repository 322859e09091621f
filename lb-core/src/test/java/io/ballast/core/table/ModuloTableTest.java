package io.ballast.core.table;

import static io.ballast.core.table.Fixtures.hashes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.util.Arrays;
import java.util.List;
import net.jqwik.api.Example;

class ModuloTableTest extends TableProperties {
    @Override
    Table build(List<Member> members) {
        return ModuloTable.of(members);
    }

    @Example
    void theUnsignedRemainderCountsOffTheWeights() {
        Table table = build(Fixtures.weighted(2, 0, 1, 4));
        assertThat(Arrays.stream(new long[] {0, 1, 2, 3, 6, 7, -1}).mapToInt(table::lookup))
                .containsExactly(0, 0, 2, 3, 3, 0, 0);
    }

    @Example
    void aTenthMemberMovesNineTenths() {
        Table nine = build(Fixtures.members(9, i -> 1));
        Table ten = build(Fixtures.members(10, i -> 1));
        assertThat(Arrays.stream(hashes(10_000))
                        .filter(hash -> nine.lookup(hash) != ten.lookup(hash))
                        .count())
                .isCloseTo(9000, within(150L));
    }
}
