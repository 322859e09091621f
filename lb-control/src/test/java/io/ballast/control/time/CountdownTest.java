package io.ballast.control.time;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import org.junit.jupiter.api.Test;

class CountdownTest {
    private long nowNs;
    private final Countdown countdown = new Countdown(Duration.ofSeconds(2), () -> nowNs);

    @Test
    void runsOutAfterItsLimitAndCanBeginAgain() {
        assertThat(ticksToTheEnd(countdown.stepNs())).isEqualTo(8);
        assertThat(countdown.wasPaused()).isFalse();

        countdown.restart();
        assertThat(ticksToTheEnd(countdown.stepNs())).isEqualTo(8);
    }

    @Test
    void aPauseIsLeftOut() {
        nowNs += Duration.ofMinutes(1).toNanos();

        assertThat(countdown.tick()).isFalse();
        assertThat(countdown.wasPaused()).isTrue();
        assertThat(ticksToTheEnd(countdown.stepNs())).isEqualTo(8);
    }

    @Test
    void runsOutEvenIfEveryTickIsLate() {
        assertThat(ticksToTheEnd(Duration.ofSeconds(1).toNanos())).isEqualTo(Countdown.MAX_PAUSES + 2);
    }

    private int ticksToTheEnd(long gapNs) {
        int ticks = 0;
        do {
            nowNs += gapNs;
        } while (++ticks < 1000 && !countdown.tick());
        return ticks;
    }
}
