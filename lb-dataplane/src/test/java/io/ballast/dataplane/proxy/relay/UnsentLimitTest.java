package io.ballast.dataplane.proxy.relay;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class UnsentLimitTest {
    private static final int STEP_BYTES = 16 * 1024;

    private final SimulationClock clock = new SimulationClock(1);
    private final FakeSocket reader = new FakeSocket(clock, null, DialOutcome.ACCEPTED, new SimulatedPeer(clock), null);
    private final UnsentLimit limit = new UnsentLimit();
    private long nowNs;

    @Test
    void theLimitFollowsTheReadersSpeedUpAndDown() {
        send(16, 0);
        assertThat(reader.unsentLimit).as("a short stream").isZero();

        send(400, 0);
        assertThat(reader.unsentLimit).as("a burst that only fills buffers").isEqualTo(UnsentLimit.SLOW_BYTES);

        send(8192, 16);
        assertThat(reader.unsentLimit).as("1 MiB a second").isEqualTo(UnsentLimit.SLOW_BYTES);

        send(1024, 4);
        assertThat(reader.unsentLimit).as("4 MiB a second").isEqualTo(UnsentLimit.FAST_BYTES);

        send(8192, 16);
        assertThat(reader.unsentLimit).as("slow again").isEqualTo(UnsentLimit.SLOW_BYTES);
    }

    private void send(int kibibytes, int msPerStep) {
        for (int sent = 0; sent < kibibytes * 1024; sent += STEP_BYTES) {
            nowNs += msPerStep * SimulationClock.MS;
            limit.onSent(STEP_BYTES, reader, nowNs);
        }
    }
}
