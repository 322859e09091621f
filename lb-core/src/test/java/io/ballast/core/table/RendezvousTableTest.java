package io.ballast.core.table;

import static io.ballast.core.table.Fixtures.hashes;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import net.jqwik.api.Example;

class RendezvousTableTest extends TableProperties {
    @Override
    Table build(List<Member> members) {
        return RendezvousTable.of(members);
    }

    @Example
    void aNewMemberTakesHashesOnlyForItself() {
        Table before = build(Fixtures.weighted(1, 5, 2));
        Table after = build(Fixtures.weighted(1, 5, 2, 3));
        for (long hash : hashes(1000)) {
            assertThat(after.lookup(hash)).isIn(before.lookup(hash), 3);
        }
    }
}
