package io.ballast.core.load;

import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * A count of open connections. It belongs to a backend or a service, and outlives their tables. Any thread may use
 * it; nothing here allocates or locks.
 *
 * <p>A total rises before its part and falls after it, so it is never below the sum of its parts. A {@link LoadBound}
 * therefore always leaves room on some member, even while another thread is paused between the two steps.
 */
public final class Load {
    private final AtomicInteger active = new AtomicInteger();
    private final @Nullable Load total;

    /** Makes a count that stands alone, or is the total of others. */
    public Load() {
        this.total = null;
    }

    /** Makes a count whose connections also count in a total. */
    public Load(Load total) {
        this.total = total;
    }

    public int active() {
        return active.get();
    }

    /** Counts one more connection, unless there are {@code limit} already. The limit does not apply to the total. */
    public boolean tryAcquire(int limit) {
        int seen = active.get();
        if (seen >= limit) {
            return false;
        }
        addToTotals(1);
        for (; seen < limit; seen = active.get()) {
            if (active.compareAndSet(seen, seen + 1)) {
                return true;
            }
        }
        addToTotals(-1);
        return false;
    }

    /**
     * Ends one successful {@link #tryAcquire}.
     *
     * @throws IllegalStateException if none is open; the counts stay as they were
     */
    public void release() {
        if (active.getAndUpdate(seen -> Math.max(seen - 1, 0)) == 0) {
            throw new IllegalStateException("released more connections than were acquired");
        }
        addToTotals(-1);
    }

    @Nullable
    Load total() {
        return total;
    }

    private void addToTotals(int change) {
        for (Load above = total; above != null; above = above.total) {
            above.active.addAndGet(change);
        }
    }
}
