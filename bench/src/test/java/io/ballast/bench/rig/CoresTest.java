package io.ballast.bench.rig;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import org.junit.jupiter.api.Test;

class CoresTest {
    @Test
    void readsListsAndRanges() {
        assertThat(Cores.of("8,0-2,1", "0-15").pin("true")).containsExactly("taskset", "-c", "0,1,2,8", "true");
    }

    @Test
    void refusesWhatIsNoListOrNotUsable() {
        for (String list : List.of("", "3-1", "1,", "a", "-1")) {
            assertThatThrownBy(() -> Cores.of(list, "0-3")).hasMessageContaining("not a list of cores");
        }
        assertThatThrownBy(() -> Cores.of("3-4", "0-3")).hasMessage("core 4 is not usable; choose from 0-3");
    }
}
