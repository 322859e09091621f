package io.ballast.dataplane.stats;

/** A service's totals. Workers call the {@code count} methods with their own index; any thread reads. */
@SuppressWarnings("EnumOrdinal") // the indexes never leave this process
public final class ServiceCounters {
    private static final int ACCEPTED = 0;
    private static final int RETRIES = 1;
    private static final int SPILLS = 2;
    private static final int BYTES = 3;
    private static final int CLOSED = BYTES + Heading.values().length;
    private static final int END = CLOSED + EndReason.values().length;

    private final StripedCounters counters;

    public ServiceCounters(int workers) {
        counters = new StripedCounters(workers, END);
    }

    public void countAccepted(int worker) {
        counters.add(worker, ACCEPTED, 1);
    }

    public void countRetry(int worker) {
        counters.add(worker, RETRIES, 1);
    }

    public void countSpill(int worker) {
        counters.add(worker, SPILLS, 1);
    }

    public void countBytes(int worker, Heading heading, int bytes) {
        counters.add(worker, BYTES + heading.ordinal(), bytes);
    }

    public void countClosed(int worker, EndReason reason) {
        counters.add(worker, CLOSED + reason.ordinal(), 1);
    }

    public long accepted() {
        return counters.sum(ACCEPTED);
    }

    public long retries() {
        return counters.sum(RETRIES);
    }

    /** Connections that passed over a serving backend because it was full. */
    public long spills() {
        return counters.sum(SPILLS);
    }

    public long bytes(Heading heading) {
        return counters.sum(BYTES + heading.ordinal());
    }

    public long closed(EndReason reason) {
        return counters.sum(CLOSED + reason.ordinal());
    }

    /** Open connections. The closed ones are read first, so this is never negative. */
    public long active() {
        long closed = 0;
        for (int counter = CLOSED; counter < END; counter++) {
            closed += counters.sum(counter);
        }
        return accepted() - closed;
    }
}
