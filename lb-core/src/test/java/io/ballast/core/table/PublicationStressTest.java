package io.ballast.core.table;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * A writer builds and publishes tables as fast as it can, while readers check each that they catch, and others that
 * they kept from earlier, against placements worked out beforehand. A table seen before it is whole, or a buffer used
 * again, gives a wrong placement. A swap that never becomes visible leaves a reader spinning.
 */
class PublicationStressTest {
    private static final int VARIANTS = 7;
    private static final int READERS = 3;
    private static final int MIN_PUBLICATIONS = 100_000;
    private static final int MIN_SIGHTINGS = 100;
    private static final long[] HASHES = Fixtures.hashes(16);

    /** Its fields are not final, so that only the publication can make them visible. */
    private static final class Snapshot {
        long generation;
        Table table;
    }

    private final List<List<Member>> variants = IntStream.range(0, VARIANTS)
            .mapToObj(variant ->
                    Fixtures.members(12, i -> (i + variant) % VARIANTS).subList(variant, variant + 5))
            .toList();
    private final AtomicLong sightings = new AtomicLong();

    @Test
    void aMaglevTableIsNeverTornOrReused() throws Exception {
        stress(members -> MaglevTable.of(members, 31));
    }

    @Test
    void aMultiProbeTableIsNeverTornOrReused() throws Exception {
        stress(members -> MultiProbeTable.of(members, 2));
    }

    private void stress(Function<List<Member>, Table> build) throws Exception {
        int[][] expected =
                variants.stream().map(build).map(PublicationStressTest::place).toArray(int[][]::new);
        assertThat(Arrays.stream(expected).map(Arrays::toString)).doesNotHaveDuplicates();

        Publication<Snapshot> publication = new Publication<>(snapshot(0, build));
        List<CompletableFuture<Void>> readers = Stream.generate(() ->
                        CompletableFuture.runAsync(() -> read(publication, expected), PublicationStressTest::start))
                .limit(READERS)
                .toList();
        long deadlineNs = System.nanoTime() + TimeUnit.MINUTES.toNanos(1);
        try {
            for (long generation = 1; generation < MIN_PUBLICATIONS || sightings.get() < MIN_SIGHTINGS; generation++) {
                publication.publish(snapshot(generation, build));
                if (readers.stream().anyMatch(CompletableFuture::isDone) || System.nanoTime() - deadlineNs > 0) {
                    break;
                }
            }
        } finally {
            publication.publish(snapshot(Long.MAX_VALUE, build));
        }
        for (CompletableFuture<Void> reader : readers) {
            reader.get(30, TimeUnit.SECONDS);
        }
        assertThat(sightings).hasValueGreaterThanOrEqualTo(MIN_SIGHTINGS);
    }

    private void read(Publication<Snapshot> publication, int[][] expected) {
        Snapshot first = publication.current();
        Snapshot held = first;
        while (held.generation != Long.MAX_VALUE) {
            Snapshot next;
            // Nothing but the read itself keeps the compiler from hoisting it out of this loop.
            do {
                next = publication.current();
            } while (next == held);
            check(next, expected);
            check(held, expected);
            check(first, expected);
            if (next.generation <= held.generation) {
                throw new AssertionError("generation " + next.generation + " came after " + held.generation);
            }
            held = next;
            sightings.incrementAndGet();
        }
    }

    private static void check(Snapshot snapshot, int[][] expected) {
        if (!Arrays.equals(place(snapshot.table), expected[(int) (snapshot.generation % VARIANTS)])) {
            throw new AssertionError("generation " + snapshot.generation + " is torn or reused");
        }
    }

    /** Passes over a member, so that fallbacks are read too. */
    private static int[] place(Table table) {
        int[] placed = new int[HASHES.length];
        for (int i = 0; i < placed.length; i++) {
            int failed = i % 6;
            placed[i] = table.select(HASHES[i], member -> member != failed);
        }
        return placed;
    }

    private Snapshot snapshot(long generation, Function<List<Member>, Table> build) {
        Snapshot snapshot = new Snapshot();
        snapshot.generation = generation;
        snapshot.table = build.apply(variants.get((int) (generation % VARIANTS)));
        return snapshot;
    }

    private static void start(Runnable reader) {
        Thread thread = new Thread(reader, "reader");
        thread.setDaemon(true);
        thread.start();
    }
}
