package io.ballast.dataplane.route;

import static io.ballast.dataplane.route.Fixtures.pool;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.core.load.LoadBound;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class RouterTest {
    private final Service service = new Service("app", 1, 1000);
    private final List<Backend> backends = Fixtures.backends(service, 1, 4);
    private final Router router = new Router();

    private void publish(Pool primary, Pool backup) {
        service.publish(new Snapshot(Fixtures.PLAIN, primary, backup));
    }

    private Pool poolOf(Function<Backend, Target> target, LoadBound bound) {
        return pool(backends.stream().map(target).toList(), bound);
    }

    private Backend acquire(long hash, Backend... failed) {
        return router.acquire(service, service.snapshot(), hash, List.of(failed));
    }

    @Test
    void aRetryLandsWhereTheFlowGoesOnceTheCheckNotices() {
        for (long hash : new Random(1).longs(500).toArray()) {
            publish(pool(backends), Pool.EMPTY);
            Backend first = acquire(hash);
            Backend retried = acquire(hash, first);
            publish(poolOf(backend -> new Target(backend, 1, backend != first, 10_000), null), Pool.EMPTY);
            assertThat(acquire(hash)).isSameAs(retried).isNotSameAs(first);
        }
    }

    @Test
    void aFullBackendOverflowsToTheNextCandidateUntilAllAreFull() {
        publish(poolOf(backend -> new Target(backend, 1, true, 1), null), pool(Fixtures.backends(service, 9, 1)));
        List<Backend> order = new ArrayList<>();
        for (int i = 0; i < 4; i++) {
            order.add(acquire(7));
            assertThat(router.spilled()).isEqualTo(i > 0);
        }
        assertThat(order).containsExactlyInAnyOrderElementsOf(backends);
        assertThat(acquire(7))
                .as("a full primary is still serving, so the backup stays unused")
                .isNull();
        order.get(0).load().release();
        assertThat(acquire(7)).isSameAs(order.get(0));
    }

    @Test
    void backupsServeOnlyWhenNoPrimaryIsLeft() {
        List<Backend> backup = Fixtures.backends(service, 9, 1);
        publish(pool(backends.subList(0, 1)), pool(backup));
        assertThat(acquire(7)).isSameAs(backends.get(0));
        assertThat(acquire(7, backends.get(0))).isSameAs(backup.get(0));
        publish(poolOf(backend -> new Target(backend, 1, false, 10), null), pool(backup));
        assertThat(acquire(7)).isSameAs(backup.get(0));
    }

    @Test
    void emptyAndWeightlessServicesHaveNoBackend() {
        assertThat(acquire(7)).isNull();
        publish(poolOf(backend -> new Target(backend, 0, true, 10), new LoadBound(1.25, 1)), Pool.EMPTY);
        assertThat(acquire(7)).isNull();
    }

    @Test
    void theLoadBoundNeverRefusesARetryThatABackendCouldTake() {
        publish(poolOf(Fixtures::serving, new LoadBound(1.25, 1)), Pool.EMPTY);
        for (int i = 0; i < 100; i++) {
            assertThat(acquire(i, backends.get(0), backends.get(1))).isIn(backends.subList(2, 4));
        }
    }

    @Test
    void theLoadBoundHoldsAcrossWorkers() {
        publish(poolOf(Fixtures::serving, new LoadBound(1.25, 1)), Pool.EMPTY);
        Executor threads = task -> new Thread(task).start();
        Runnable worker = () -> {
            Router own = new Router();
            for (int i = 0; i < 50_000; i++) {
                Backend backend = own.acquire(service, service.snapshot(), 7, List.of());
                int load = backend.load().active();
                // Up to four connections are counted at their backend, but not yet in the total.
                assertThat(load).isLessThanOrEqualTo((int) Math.ceil(1.25 * (service.openToBackends() + 4) / 4));
            }
        };
        Stream.generate(() -> CompletableFuture.runAsync(worker, threads))
                .limit(4)
                .toList()
                .forEach(CompletableFuture::join);
        assertThat(service.openToBackends()).isEqualTo(200_000);
        assertThat(backends).allMatch(backend -> backend.load().active() <= 62_500);
    }
}
