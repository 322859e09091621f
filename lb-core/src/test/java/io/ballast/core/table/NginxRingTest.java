package io.ballast.core.table;

import static io.ballast.core.table.Fixtures.ALL;
import static io.ballast.core.table.Fixtures.candidateOrder;
import static io.ballast.core.table.Fixtures.hashes;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import net.jqwik.api.Example;

class NginxRingTest extends TableProperties {
    @Override
    Table build(List<Member> members) {
        return RingTable.nginx(members);
    }

    /** Each unit is 160 points. */
    @Override
    int maxWeight() {
        return 10;
    }

    @Example
    void aNameIsSplitAsNginxSplitsIt() {
        assertThat(firstPoint("[2001:db8::1]:443")).isEqualTo(KeyHash.nginx("[2001:db8::1]\0" + "443\0\0\0\0"));
        assertThat(firstPoint("[2001:db8::1]")).isEqualTo(KeyHash.nginx("[2001:db8::1]\0\0\0\0\0"));
        assertThat(firstPoint("cache")).isEqualTo(KeyHash.nginx("cache\0\0\0\0\0"));
        assertThat(firstPoint("UNIX:/run/a:1")).isEqualTo(KeyHash.nginx("/run/a:1\0\0\0\0\0"));
    }

    /** "a" and "a:" have the same points, so the second name loses them all. */
    @Example
    void aDroppedDuplicateDoesNotReturnWhenItsTwinIsDown() {
        Table table = build(List.of(new Member("a:", 1), new Member("a", 1), new Member("b", 1)));
        assertThat(table.shares(ALL)[0]).isZero();
        assertThat(table.shares(member -> member != 1)).containsExactly(0, 0, 1);
        for (long hash : hashes(100)) {
            assertThat(candidateOrder(table, hash)).hasSize(3).endsWith(0);
        }
    }

    private static long firstPoint(String name) {
        long[] first = {0};
        RingPoints.nginx(name, 1, point -> first[0] = point);
        return first[0];
    }
}
