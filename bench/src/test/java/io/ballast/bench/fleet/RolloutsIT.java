package io.ballast.bench.fleet;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.DoubleStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("peers")
class RolloutsIT {
    @Test
    void everyEditReachesEveryNode() throws Exception {
        Rollouts rollouts = new Rollouts();
        rollouts.edits = 3;

        assertThat(DoubleStream.of(rollouts.run())).hasSize(3).allMatch(millis -> millis > 0);
    }
}
