package io.ballast.dataplane.route;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import io.ballast.core.table.Member;
import io.ballast.core.table.RendezvousTable;
import io.ballast.dataplane.model.Admission;
import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Round-robin and least-connections. */
class RoundRobinTest {
    private final Service service = new Service("app", 1, 1000);
    private final Router router = new Router();
    private final Random random = new Random(4);
    private List<Backend> backends;

    @Test
    void everyCycleIsExactAndNobodyIsEverFarFromTheirShare() {
        for (int trial = 0; trial < 200; trial++) {
            int[] weights = random.ints(1 + random.nextInt(30), 1, trial % 2 == 0 ? 6 : 1001)
                    .toArray();
            int cycle = IntStream.of(weights).sum();
            WeightedRoundRobin roundRobin = new WeightedRoundRobin(targets(weights));
            long start = random.nextLong() >>> 2;
            int[] turns = new int[weights.length];
            double worst = 0;
            for (int turn = 1; turn <= cycle; turn++) {
                int member = roundRobin.member(start + turn);
                worst = Math.max(worst, Math.abs(++turns[member] - (double) turn * weights[member] / cycle));
            }
            assertThat(turns).isEqualTo(weights);
            assertThat(worst).isLessThan(3);
        }
    }

    @Test
    void equalWeightsGoInListOrderAndAChangeDoesNotRestartIt() {
        List<Target> targets = targets(2, 2, 0, 2);
        List<Integer> order = new ArrayList<>();
        for (int i = 0; i < 6; i++) {
            publish(SelectionRule.ROUND_ROBIN, targets, List.of());
            order.add(backends.indexOf(acquire()));
        }
        assertThat(order).containsExactly(0, 1, 3, 0, 1, 3);
    }

    @ParameterizedTest
    @EnumSource(names = {"ROUND_ROBIN", "LEAST_CONNECTIONS"})
    void weightsHoldExactlyAcrossThreads(SelectionRule rule) {
        publish(rule, targets(1, 2, 7), List.of());
        Runnable worker = () -> {
            Router own = new Router();
            IntStream.range(0, 50_000).forEach(hash -> own.acquire(service, service.snapshot(), hash, List.of()));
        };
        Stream.generate(() -> CompletableFuture.runAsync(worker, task -> new Thread(task).start()))
                .limit(4)
                .toList()
                .forEach(CompletableFuture::join);
        assertThat(loads()).containsExactly(20_000, 40_000, 140_000);
    }

    @Test
    void retriesAreSharedByWeightAndTakeNobodysTurn() {
        publish(SelectionRule.ROUND_ROBIN, targets(1, 1, 1, 3), List.of());
        List<Backend> dead = backends.subList(0, 2);
        int[] firstChoices = new int[4];
        for (int i = 0; i < 1200; i++) {
            List<Backend> failed = new ArrayList<>();
            Backend backend = acquire();
            firstChoices[backends.indexOf(backend)]++;
            for (;
                    dead.contains(backend);
                    backend = router.acquire(service, service.snapshot(), random.nextLong(), failed)) {
                backend.load().release();
                failed.add(backend);
            }
        }
        assertThat(firstChoices).containsExactly(200, 200, 200, 600);
        assertThat(loads()).containsExactly(0, 0, 300, 900);
    }

    @Test
    void tiesRotateAmongTheLightestAlone() {
        publish(SelectionRule.LEAST_CONNECTIONS, targets(1, 1, 1), List.of());
        backends.get(0).load().tryAcquire(1);
        int[] chosen = new int[3];
        for (int i = 0; i < 60; i++) {
            Backend backend = acquire();
            chosen[backends.indexOf(backend)]++;
            backend.load().release();
        }
        assertThat(chosen).containsExactly(0, 30, 30);
    }

    @Test
    void noBackendIsLighterThanTheOneChosen() {
        int[] weights = random.ints(100, 1, 5).toArray();
        publish(SelectionRule.LEAST_CONNECTIONS, targets(weights), List.of());
        List<Backend> open = new ArrayList<>();
        for (int i = 0; i < 3000; i++) {
            List<Integer> before = loads();
            double least = IntStream.range(0, weights.length)
                    .mapToDouble(member -> (double) before.get(member) / weights[member])
                    .min()
                    .orElseThrow();
            open.add(acquire());
            int chosen = backends.indexOf(open.get(open.size() - 1));
            assertThat((double) before.get(chosen) / weights[chosen]).isEqualTo(least);
            if (random.nextInt(3) > 0) {
                open.remove(random.nextInt(open.size())).load().release();
            }
        }
    }

    @ParameterizedTest
    @EnumSource
    void capsHoldAndBackupsWaitUntilEveryPrimaryHasFailed(SelectionRule rule) {
        backends = Fixtures.backends(service, 1, 4);
        publish(
                rule,
                List.of(
                        new Target(backends.get(0), 1000, true, 2),
                        new Target(backends.get(1), 1, true, 5),
                        new Target(backends.get(2), 1, false, 5)),
                List.of(Fixtures.serving(backends.get(3))));
        IntStream.range(0, 7).forEach(i -> assertThat(acquire()).isNotNull());

        assertThat(acquire()).isNull();
        assertThat(loads()).containsExactly(2, 5, 0, 0);
        assertThat(router.acquire(service, service.snapshot(), 1, backends.subList(0, 2)))
                .isSameAs(backends.get(3));
        assertThat(router.acquire(service, service.snapshot(), 1, backends)).isNull();
    }

    @ParameterizedTest
    @EnumSource
    void aForecastIsWhatHappensNextAndLeavesNoTrace(SelectionRule rule) {
        publish(rule, targets(3, 1, 0, 2, 1), List.of());
        for (int i = 0; i < 200; i++) {
            long hash = random.nextLong();
            List<Backend> forecast = router.forecast(service, service.snapshot(), hash, 10);
            List<Backend> failed = new ArrayList<>();
            for (Backend next;
                    (next = router.acquire(service, service.snapshot(), hash, failed)) != null;
                    failed.add(next)) {
                next.load().release();
            }
            assertThat(forecast).hasSize(4).isEqualTo(failed);
            acquire();
        }
        assertThat(service.openToBackends()).isEqualTo(200);
    }

    @ParameterizedTest
    @EnumSource
    void choosingAllocatesNothing(SelectionRule rule) {
        publish(rule, targets(1000, 1, 2), List.of());
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        List<Backend> none = List.of();
        List<Backend> heaviest = List.of(backends.get(0));
        long least = Long.MAX_VALUE;
        for (int round = 0; round < 5; round++) {
            long before = threads.getCurrentThreadAllocatedBytes();
            for (int i = 0; i < 1000; i++) {
                router.acquire(service, service.snapshot(), i, i % 2 == 0 ? none : heaviest)
                        .load()
                        .release();
            }
            least = Math.min(least, threads.getCurrentThreadAllocatedBytes() - before);
        }
        assertThat(least).isZero();
    }

    private Backend acquire() {
        return router.acquire(service, service.snapshot(), random.nextLong(), List.of());
    }

    private List<Integer> loads() {
        return backends.stream().map(backend -> backend.load().active()).toList();
    }

    private List<Target> targets(int... weights) {
        backends = Fixtures.backends(service, 1, weights.length);
        return IntStream.range(0, weights.length)
                .mapToObj(at -> new Target(backends.get(at), weights[at], weights[at] > 0, Admission.UNLIMITED))
                .toList();
    }

    private void publish(SelectionRule rule, List<Target> primaries, List<Target> backups) {
        service.publish(new Snapshot(Fixtures.PLAIN, pool(rule, primaries), pool(rule, backups)));
    }

    private static Pool pool(SelectionRule rule, List<Target> targets) {
        List<Member> members = targets.stream()
                .map(target -> new Member(target.backend().endpoint().toString(), target.weight()))
                .toList();
        return new Pool(RendezvousTable.of(members), targets, null, rule);
    }
}
