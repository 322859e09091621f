package io.ballast.bench.outliers;

import java.util.List;
import java.util.OptionalDouble;

/** What the clients saw. */
record Samples(List<Sample> all) {
    /** One client. Its latency counts from when it was due, so a late start hides no delay. */
    record Sample(long dueNs, long endNs, boolean answered) {}

    /** The clients that were due from the first time on, and before the second. */
    Samples between(long fromNs, long toNs) {
        return new Samples(all.stream()
                .filter(sample -> sample.dueNs() >= fromNs && sample.dueNs() < toNs)
                .toList());
    }

    int count() {
        return all.size();
    }

    long failed() {
        return all.stream().filter(sample -> !sample.answered()).count();
    }

    /** The latency of the answered clients, by nearest rank. Empty if there are none. */
    OptionalDouble percentileMs(int percent) {
        long rank = ((count() - failed()) * percent + 99) / 100;
        return all.stream()
                .filter(Sample::answered)
                .mapToDouble(sample -> (sample.endNs() - sample.dueNs()) / 1e6)
                .sorted()
                .skip(Math.max(0, rank - 1))
                .findFirst();
    }
}
