package io.ballast.core.load;

import static io.ballast.core.table.Fixtures.ALL;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.ballast.core.table.Fixtures;
import io.ballast.core.table.MaglevTable;
import io.ballast.core.table.Member;
import io.ballast.core.table.Table;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;

class BoundedLoadTableTest {
    private static final int WORKERS = 4;
    private static final LoadBound BOUND = new LoadBound(1.25, 1);

    /** A service's members, with the loads that outlive its tables. */
    private record Pool(List<Member> members, Table table, Load total, List<Load> loads) {
        static Pool of(int... weights) {
            List<Member> members = Fixtures.weighted(weights);
            Load total = new Load();
            List<Load> loads =
                    Stream.generate(() -> new Load(total)).limit(weights.length).toList();
            return new Pool(members, MaglevTable.of(members, 251), total, loads);
        }

        BoundedLoadTable bounded(LoadBound bound, IntPredicate serving) {
            return new BoundedLoadTable(table, members, loads, bound, serving);
        }

        /** The bound in whole numbers, for a balance factor in percent. */
        long allowed(int member, int open, int percent) {
            long whole = 100L * members.stream().mapToInt(Member::weight).sum();
            return ((long) percent * open * members.get(member).weight() + whole - 1) / whole;
        }
    }

    @Property(seed = "1", tries = 50)
    void theBoundHoldsAtEveryAdmission(
            @ForAll @Size(min = 1, max = 12) List<@IntRange(min = 1, max = 1000) Integer> weights,
            @ForAll @IntRange(min = 100, max = 300) int percent,
            @ForAll long seed) {
        Pool pool = Pool.of(weights.stream().mapToInt(Integer::intValue).toArray());
        BoundedLoadTable table = pool.bounded(new LoadBound(percent / 100.0, 1), ALL);
        SplittableRandom random = new SplittableRandom(seed);
        Deque<Integer> open = new ArrayDeque<>();
        for (int step = 0; step < 500; step++) {
            long hash = random.nextBoolean() ? seed : random.nextLong();
            int expected = pool.table.select(
                    hash, member -> pool.loads.get(member).active() < pool.allowed(member, open.size() + 1, percent));
            open.add(table.acquire(hash));
            assertThat(open.getLast()).isEqualTo(expected);
            if (random.nextInt(3) == 0) {
                table.release(open.remove());
            }
        }
    }

    /** Nearly all flows want one member, which so sits at its cap while the workers race for each place it frees. */
    @Property(seed = "2", tries = 12, shrinking = ShrinkingMode.OFF)
    void theBoundHoldsAcrossWorkers(@ForAll long seed) throws Exception {
        SplittableRandom random = new SplittableRandom(seed);
        Pool pool = Pool.of(random.ints(random.nextInt(2, 9), 1, 4).toArray());
        int percent = 100 + 25 * random.nextInt(2);
        int heldByEach = random.nextInt(1, 5);
        BoundedLoadTable table = pool.bounded(new LoadBound(percent / 100.0, 1), ALL);
        long[] allowed = IntStream.range(0, pool.loads.size())
                .mapToLong(member -> pool.allowed(member, WORKERS * heldByEach, percent))
                .toArray();
        CyclicBarrier start = new CyclicBarrier(WORKERS);

        List<Callable<Long>> workers = random.longs(WORKERS)
                .<Callable<Long>>mapToObj(workerSeed -> () -> {
                    SplittableRandom flows = new SplittableRandom(workerSeed);
                    Deque<Integer> open = new ArrayDeque<>();
                    long worstExcess = 0;
                    start.await();
                    for (int step = 0; step < 50_000; step++) {
                        int member = table.acquire(flows.nextInt(8) > 0 ? seed : flows.nextLong());
                        worstExcess =
                                Math.max(worstExcess, pool.loads.get(member).active() - allowed[member]);
                        open.add(member);
                        if (open.size() == heldByEach) {
                            table.release(open.remove());
                        }
                    }
                    open.forEach(table::release);
                    return worstExcess;
                })
                .toList();
        ExecutorService threads = Executors.newFixedThreadPool(WORKERS);
        try {
            for (Future<Long> worstExcess : threads.invokeAll(workers, 1, TimeUnit.MINUTES)) {
                assertThat(worstExcess.get()).isZero();
            }
        } finally {
            threads.shutdownNow();
        }
        assertThat(pool.total.active()).isZero();
        assertThat(pool.loads).allMatch(load -> load.active() == 0);
    }

    @Example
    void theFloorKeepsAffinityOnAnIdleService() {
        Pool pool = Pool.of(1, 1, 1, 1);
        BoundedLoadTable table = pool.bounded(new LoadBound(1.25, 3), ALL);
        int home = pool.table.lookup(7);
        assertThat(List.of(table.acquire(7), table.acquire(7), table.acquire(7)))
                .containsOnly(home);
        assertThat(table.acquire(7)).isNotEqualTo(home);
    }

    @Example
    void countsCarryOverAndOnlyServingMembersShareTheLoad() {
        Pool pool = Pool.of(1, 1, 1, 0);
        BoundedLoadTable before = pool.bounded(new LoadBound(1, 1), ALL);
        IntStream.range(0, 30).forEach(before::acquire);
        assertThat(pool.loads).extracting(Load::active).containsExactly(10, 10, 10, 0);

        BoundedLoadTable after = pool.bounded(new LoadBound(1, 1), member -> member != 0);
        IntStream.range(0, 10).forEach(connection -> before.release(0));
        IntStream.range(0, 20).forEach(after::acquire);
        assertThat(pool.loads).extracting(Load::active).containsExactly(0, 20, 20, 0);
    }

    @Example
    void withNobodyServingNothingIsCounted() {
        Pool pool = Pool.of(1, 0);
        assertThat(pool.bounded(BOUND, member -> member == 1).acquire(1)).isEqualTo(Table.NONE);
        assertThat(pool.total.active()).isZero();
        assertThat(Pool.of().bounded(BOUND, ALL).acquire(1)).isEqualTo(Table.NONE);
    }

    @Example
    void partsThatDoNotMatchAreRefused() {
        Pool pool = Pool.of(1, 1);
        Load first = pool.loads.get(0);
        for (List<Load> loads : List.of(
                List.of(first),
                List.of(first, first),
                List.of(first, new Load(new Load())),
                List.of(new Load(), new Load()))) {
            assertThatIllegalArgumentException()
                    .isThrownBy(() -> new BoundedLoadTable(pool.table, pool.members, loads, BOUND, ALL));
        }
        for (Pool other : List.of(Pool.of(1, 0), Pool.of(1, 1, 1))) {
            assertThatIllegalArgumentException()
                    .isThrownBy(() -> new BoundedLoadTable(other.table, pool.members, pool.loads, BOUND, ALL))
                    .withMessageContaining("built from other members");
        }
    }
}
