package io.ballast.dataplane.proxy.relay;

import java.util.Arrays;
import java.util.concurrent.TimeUnit;

/**
 * A hashed wheel whose timers are the nodes of its lists, so that setting and cancelling take constant time and no
 * memory. A timer fires in the first tick that begins at or after its deadline. Times are never negative.
 */
final class TimerWheel {
    static final long TICK_NS = TimeUnit.MILLISECONDS.toNanos(50);

    private static final int BUCKETS = 1024;
    private static final int MAX_TICKS_SKIPPED = 10;

    /** A node of a circular list. One that is not set is a list of its own. */
    static final class Timer {
        private final Runnable action;
        private Timer previous = this;
        private Timer next = this;
        private long deadlineNs = Long.MAX_VALUE;

        Timer(Runnable action) {
            this.action = action;
        }

        /** {@link Long#MAX_VALUE} when it is not set. */
        long deadlineNs() {
            return deadlineNs;
        }

        void cancel() {
            unlink();
            deadlineNs = Long.MAX_VALUE;
        }

        private boolean isAlone() {
            return next == this;
        }

        private void unlink() {
            previous.next = next;
            next.previous = previous;
            previous = this;
            next = this;
        }

        private void moveBefore(Timer head) {
            unlink();
            previous = head.previous;
            next = head;
            previous.next = this;
            head.previous = this;
        }
    }

    private final Timer[] buckets = new Timer[BUCKETS];
    private final Timer due = new Timer(() -> {});
    private long nextTick;
    private volatile long dueTick;
    private Runnable onEarlierDeadline = () -> {};

    TimerWheel(long nowNs) {
        Arrays.setAll(buckets, bucket -> new Timer(() -> {}));
        nextTick = nowNs / TICK_NS;
    }

    void set(Timer timer, long deadlineNs) {
        timer.deadlineNs = deadlineNs;
        long tick = Math.max(nextTick, (deadlineNs + TICK_NS - 1) / TICK_NS);
        timer.moveBefore(buckets[(int) (tick % BUCKETS)]);
        if (tick < dueTick) {
            dueTick = tick;
            onEarlierDeadline.run();
        }
    }

    /** Any thread: when {@link #expire} may have work, or will not have run for half a second. */
    long dueNs() {
        return dueTick * TICK_NS;
    }

    /** The action runs whenever a timer brings {@link #dueNs} forward. */
    void onEarlierDeadline(Runnable action) {
        onEarlierDeadline = action;
    }

    /** Fires what is due. An action may set and cancel any timer. */
    void expire(long nowNs) {
        long lastTick = nowNs / TICK_NS;
        for (nextTick = Math.max(nextTick, lastTick - BUCKETS + 1); nextTick <= lastTick; nextTick++) {
            Timer head = buckets[(int) (nextTick % BUCKETS)];
            for (Timer timer = head.next, following = timer.next;
                    timer != head;
                    timer = following, following = timer.next) {
                if (timer.deadlineNs <= nowNs) {
                    timer.moveBefore(due);
                }
            }
        }
        long tick = nextTick;
        while (tick < lastTick + MAX_TICKS_SKIPPED && buckets[(int) (tick % BUCKETS)].isAlone()) {
            tick++;
        }
        dueTick = tick;
        while (!due.isAlone()) {
            Timer timer = due.next;
            timer.cancel();
            timer.action.run();
        }
    }
}
