package io.ballast.control.fleet;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.store.EditRecord;
import io.ballast.control.store.Edition;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RepairTest {
    private static EditRecord added(int port, int weight) {
        return new EditRecord(
                "app", "127.0.0.1:" + port, null, null, new EditRecord.Settings(weight, false, null, false));
    }

    private static Edition edition(long revision, String origin, EditRecord... edits) {
        return new Edition(revision, List.of(origin), List.of(edits));
    }

    @Test
    void aNewcomerBeginsAFleetButDoesNotChangeOne() {
        Edition alone = new Edition(0, List.of(), List.of(added(1, 1)));
        Edition begun = Repair.of(alone, null).orElseThrow();

        assertThat(begun).isEqualTo(edition(1, begun.origins().get(0), added(1, 1)));
        assertThat(Repair.of(alone, edition(1, "a"))).isEmpty();
    }

    @Test
    void whatEtcdHasLostIsWrittenBack() {
        Edition own = edition(8, "a", added(1, 1));

        assertThat(Repair.of(own, null)).contains(own);
        assertThat(Repair.of(own, edition(7, "a"))).contains(own);
        assertThat(Repair.of(own, edition(9, "a"))).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(longs = {2, 8, 20})
    void aFleetThatBeganAgainKeepsTheEditsOfBothItsLives(long revision) {
        Edition own = edition(8, "a", added(1, 1), added(2, 1));
        Edition stored = edition(revision, "b", added(2, 5), added(3, 1));
        Edition merged = Repair.of(own, stored).orElseThrow();

        assertThat(merged.edits()).containsExactly(added(1, 1), added(2, 5), added(3, 1));
        assertThat(Repair.of(own, merged)).isEmpty();
        assertThat(Repair.of(stored, merged)).isEmpty();
    }
}
