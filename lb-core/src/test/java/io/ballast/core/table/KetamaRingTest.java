package io.ballast.core.table;

import static io.ballast.core.table.Fixtures.ALL;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.util.List;
import net.jqwik.api.Example;

class KetamaRingTest extends TableProperties {
    @Override
    Table build(List<Member> members) {
        return RingTable.ketama(members);
    }

    @Example
    void membersTooLightForAPointShareTheKeysOnceTheOthersFail() {
        Table table = build(Fixtures.weighted(1000, 1, 3));
        assertThat(table.shares(ALL)).containsExactly(1, 0, 0);
        assertThat(table.shares(member -> member > 0)).containsExactly(0, 0.25, 0.75);
        assertThat(Fixtures.sample(table, 3, 10_000, member -> member > 0)[1]).isCloseTo(0.25, within(0.02));
    }

    /** Keys that fall exactly on a point that two members share included. */
    @Example
    void passingOverAnEqualMemberIsRemovingIt() {
        List<Member> members = Fixtures.members(1000, i -> 1);
        Table all = build(members);
        Table half = build(members.subList(500, 1000));
        int[] moved = {0};
        for (Member member : members) {
            RingPoints.ketama(member.name(), 160, point -> {
                moved[0] += all.select(point, other -> other >= 500) == 500 + half.lookup(point) ? 0 : 1;
            });
        }
        assertThat(moved[0]).isZero();
    }
}
