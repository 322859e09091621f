package io.ballast.dataplane.relay;

import java.util.Comparator;
import java.util.PriorityQueue;
import java.util.SplittableRandom;
import org.agrona.concurrent.NanoClock;

/** A seeded source of chance, and a clock that jumps from one scheduled event to the next. */
final class World implements NanoClock {
    static final long MS = 1_000_000;

    private record Event(long atNs, long sequence, Runnable action) {}

    final SplittableRandom random;

    private final PriorityQueue<Event> events =
            new PriorityQueue<>(Comparator.comparingLong(Event::atNs).thenComparingLong(Event::sequence));
    private long nowNs;
    private long sequence;

    World(long seed) {
        random = new SplittableRandom(seed);
    }

    @Override
    public long nanoTime() {
        return nowNs;
    }

    boolean oneIn(int odds) {
        return random.nextInt(odds) == 0;
    }

    void after(long delayNs, Runnable action) {
        events.add(new Event(nowNs + delayNs, sequence++, action));
    }

    void soon(Runnable action) {
        after(random.nextLong(2 * MS), action);
    }

    void step() {
        Event event = events.remove();
        nowNs = event.atNs();
        event.action().run();
    }
}
