package io.ballast.dataplane.proxy.relay;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

class TimerWheelTest {
    @Test
    void eachTimerFiresOnceAndWithinATickOfItsDeadline() {
        Random random = new Random(1);
        TimerWheel wheel = new TimerWheel(0);
        long[] now = {0};
        long[] timeouts = random.longs(2000, 0, TimeUnit.MINUTES.toNanos(5)).toArray();
        int[] firings = new int[timeouts.length];
        for (int i = 0; i < timeouts.length; i++) {
            int index = i;
            TimerWheel.Timer timer = new TimerWheel.Timer(() -> {
                firings[index]++;
                assertThat(now[0] - timeouts[index]).isBetween(0L, TimerWheel.TICK_NS);
            });
            wheel.set(timer, 1);
            wheel.set(timer, timeouts[i]);
        }
        for (; now[0] < TimeUnit.MINUTES.toNanos(7); now[0] += TimerWheel.TICK_NS) {
            if (wheel.dueNs() <= now[0]) {
                wheel.expire(now[0]);
            }
        }
        assertThat(firings).containsOnly(1);
    }

    @Test
    void onlyAnEarlierDeadlineWakesTheTicker() {
        TimerWheel wheel = new TimerWheel(0);
        List<Long> announced = new ArrayList<>();
        wheel.onEarlierDeadline(() -> announced.add(TimeUnit.NANOSECONDS.toMillis(wheel.dueNs())));
        wheel.expire(0);
        assertThat(wheel.dueNs()).isEqualTo(TimeUnit.MILLISECONDS.toNanos(500));
        for (long deadlineMs : new long[] {2000, 500, 290, 260, 400, 10}) {
            wheel.set(new TimerWheel.Timer(() -> {}), TimeUnit.MILLISECONDS.toNanos(deadlineMs));
        }
        assertThat(announced).containsExactly(300L, 50L);
    }

    @Test
    void aLongPauseLosesNoTimerAndAnActionMayCancelAnother() {
        TimerWheel wheel = new TimerWheel(0);
        List<String> fired = new ArrayList<>();
        TimerWheel.Timer cancelled = new TimerWheel.Timer(() -> fired.add("cancelled"));
        wheel.set(new TimerWheel.Timer(cancelled::cancel), 5);
        wheel.set(cancelled, 6);
        wheel.set(new TimerWheel.Timer(() -> fired.add("late")), TimeUnit.SECONDS.toNanos(70));
        wheel.expire(TimeUnit.HOURS.toNanos(9));
        assertThat(fired).containsExactly("late");
    }
}
