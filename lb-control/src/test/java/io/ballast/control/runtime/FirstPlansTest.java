package io.ballast.control.runtime;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.control.config.Config;
import io.ballast.control.config.Configs;
import io.ballast.control.store.EditRecord;
import io.ballast.control.store.EditRecord.Settings;
import io.ballast.control.store.EditStore;
import java.util.List;
import org.junit.jupiter.api.Test;

class FirstPlansTest {
    @Test
    void aTakeoverIntoAFleetIsRefusedIfItWouldLoseEdits() throws Exception {
        Config config = Configs.fromYaml("ballast.yaml", """
                fleet: {name: edge, node: a, etcd: "http://127.0.0.1:1"}
                services:
                  default: {listen: "127.0.0.1:8080", backends: ["127.0.0.1:8081"]}
                """).config();
        EditRecord added = new EditRecord("default", "127.0.0.1:8082", null, null, new Settings(1, false, null, false));

        assertThatThrownBy(() -> FirstPlans.read(config, EditStore.NONE, List.of(added), null))
                .isInstanceOf(StartException.class)
                .hasMessageContaining("take over with a file without 'fleet' first");
    }
}
