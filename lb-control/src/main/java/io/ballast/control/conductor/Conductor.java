package io.ballast.control.conductor;

import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.api.EditResult;
import io.ballast.control.health.HealthChecker;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Service;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.agrona.concurrent.Agent;
import org.agrona.concurrent.NanoClock;
import org.jctools.queues.atomic.MpscAtomicArrayQueue;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The single writer of desired state, health, snapshots and the {@link View}.
 *
 * <p>{@link #manage}, {@link #edit}, {@link #dryRun} and {@link #view} are for any thread, and never block. The rest runs on the agent's
 * thread. Each duty cycle takes a batch of commands, publishes each changed service once, and gives the answers that
 * are due. Futures complete on that thread too, so what depends on them must be brief.
 */
public final class Conductor implements Agent {
    static final int QUEUE_CAPACITY = 4096;

    /** How long {@code add} waits for a first health result before it answers without one. */
    static final long FIRST_RESULT_WAIT_NS = TimeUnit.SECONDS.toNanos(15);

    /** Nothing announces a deadline or a removed backend's last connection, so while there are any it looks. */
    private static final long LOOK_INTERVAL_NS = TimeUnit.MILLISECONDS.toNanos(100);

    private static final Logger LOG = LoggerFactory.getLogger(Conductor.class);

    private final MpscAtomicArrayQueue<Runnable> commands = new MpscAtomicArrayQueue<>(QUEUE_CAPACITY);
    private final Map<String, ManagedService> services = new LinkedHashMap<>();
    private final List<Answer<?>> answers = new ArrayList<>();
    private final HealthChecker checker;
    private final Rounds rounds;
    private final NanoClock clock;
    private boolean viewIsStale;
    private volatile View view = new View(List.of());
    private volatile @Nullable Thread thread;

    /**
     * Makes a conductor that does nothing until its duty cycle is run.
     *
     * @param barriers gives a future that completes once no worker uses a snapshot replaced before the call
     */
    public Conductor(HealthChecker checker, Supplier<? extends CompletableFuture<?>> barriers, NanoClock clock) {
        // A result that finds the queue full is lost, which is as if that probe had not been sent.
        this.checker = (check, results) -> checker.watch(check, result -> offer(() -> results.accept(result)));
        this.rounds = new Rounds(barriers, this::wake);
        this.clock = clock;
    }

    /** Takes charge of a service, or gives it another plan. Completes once its first probes' results are in force. */
    public CompletableFuture<Service> manage(Service service, Plan plan) {
        return ask(done -> {
            ManagedService managed =
                    services.computeIfAbsent(service.name(), name -> new ManagedService(service, plan, checker, clock));
            managed.follow(plan, rounds.next());
            viewIsStale = true;
            Set<Endpoint> backends = plan.backends().keySet();
            answers.add(new Answer<>(done, () -> !managed.awaitsFirstProbe(backends), () -> service));
        });
    }

    /** Completes once the edit is in force on every worker, or fails with an {@link ApiException} if it is refused. */
    public CompletableFuture<EditResult> edit(Edit edit) {
        return ask(done -> apply(edit, done));
    }

    /** Fails as {@link #edit} would, and otherwise changes nothing. */
    public CompletableFuture<DryRun> dryRun(Edit edit) {
        return ask(done -> {
            ManagedService service = subject(edit);
            done.complete(service.dryRun(edit, service.plan().with(edit)));
        });
    }

    public View view() {
        return view;
    }

    @Override
    public String roleName() {
        return "ballast-conductor";
    }

    @Override
    public void onStart() {
        thread = Thread.currentThread();
    }

    @Override
    public int doWork() {
        int work = 0;
        for (Runnable command; work < QUEUE_CAPACITY && (command = commands.poll()) != null; work++) {
            command.run();
        }
        work += publishSnapshots() ? 1 : 0;
        work += rounds.advance() ? 1 : 0;
        for (ManagedService service : services.values()) {
            viewIsStale |= service.sweep(rounds.passed());
        }
        if (viewIsStale) {
            viewIsStale = false;
            view = new View(services.values().stream().map(ManagedService::view).toList());
        }
        answers.removeIf(answer -> answer.tryGive(rounds));
        return work;
    }

    /** Parks the agent's thread until there may be work. */
    void sleep() {
        if (answers.isEmpty() && services.values().stream().noneMatch(ManagedService::hasLeavers)) {
            LockSupport.park(this);
        } else {
            LockSupport.parkNanos(this, LOOK_INTERVAL_NS);
        }
    }

    /** After a failed duty cycle it is unknown what is in force, so nobody who waits may be told that all is well. */
    void onError(Throwable failure) {
        LOG.error("the conductor failed to apply a change", failure);
        answers.forEach(answer -> answer.fail(failure));
        answers.clear();
    }

    private boolean publishSnapshots() {
        boolean changed = false;
        for (ManagedService service : services.values()) {
            changed |= service.publish();
        }
        if (changed) {
            rounds.onPublished();
            viewIsStale = true;
        }
        return changed;
    }

    private ManagedService subject(Edit edit) {
        ManagedService service = services.get(edit.service());
        if (service == null) {
            throw View.noSuchService(edit.service(), services.keySet());
        }
        return service;
    }

    private void apply(Edit edit, CompletableFuture<EditResult> done) {
        ManagedService service = subject(edit);
        Plan plan = service.plan().with(edit);
        List<String> warnings = service.plan().warnings(edit, plan);
        boolean changed = !plan.equals(service.plan());
        if (changed) {
            service.follow(plan, rounds.next());
            LOG.info("{}", edit.describe(true));
        }
        List<Endpoint> awaited = edit.action() == Action.ADD ? edit.endpoints() : List.of();
        long deadlineNs = clock.nanoTime() + FIRST_RESULT_WAIT_NS;
        answers.add(new Answer<>(
                done,
                () -> !service.awaitsFirstProbe(awaited) || clock.nanoTime() - deadlineNs >= 0,
                () -> service.report(edit, changed, warnings)));
    }

    private <T> CompletableFuture<T> ask(Consumer<CompletableFuture<T>> command) {
        CompletableFuture<T> done = new CompletableFuture<>();
        boolean queued = offer(() -> {
            try {
                command.accept(done);
            } catch (RuntimeException e) {
                done.completeExceptionally(e);
            }
        });
        if (!queued) {
            done.completeExceptionally(new ApiException(Code.UNAVAILABLE, "the balancer is too busy; try again"));
        }
        return done;
    }

    private boolean offer(Runnable command) {
        boolean queued = commands.offer(command);
        wake();
        return queued;
    }

    private void wake() {
        Thread sleeper = thread;
        if (sleeper != null) {
            LockSupport.unpark(sleeper);
        }
    }
}
