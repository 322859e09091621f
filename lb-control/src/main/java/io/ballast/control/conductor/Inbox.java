package io.ballast.control.conductor;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Carries health results, discovered backends and loop reports to the conductor. It keeps only the latest for each key, so
 * it is bounded by the number of backends, and none of them can fill the queue of commands.
 */
final class Inbox {
    private final Map<Object, Runnable> latest = new ConcurrentHashMap<>();
    private final Runnable wake;

    Inbox(Runnable wake) {
        this.wake = wake;
    }

    /** Any thread. Has the conductor run the action, unless a later one with the same key replaces it first. */
    void post(Object key, Runnable action) {
        latest.put(key, action);
        wake.run();
    }

    /** Any thread. Has the conductor run a duty cycle. */
    void wake() {
        wake.run();
    }

    /** Conductor only. Returns the number of actions that it ran. */
    int drain() {
        int count = 0;
        for (Object key : List.copyOf(latest.keySet())) {
            requireNonNull(latest.remove(key)).run();
            count++;
        }
        return count;
    }
}
