package io.ballast.control.conductor;

import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.EditRequest.Action;
import io.ballast.control.api.EditResult;
import io.ballast.control.api.StoredEdit;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Service;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import org.agrona.concurrent.Agent;
import org.agrona.concurrent.NanoClock;
import org.jctools.queues.atomic.MpscAtomicArrayQueue;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The single writer of desired state, health, snapshots and the {@link View}.
 *
 * <p>The methods that return a future, and {@link #view}, are for any thread, and never block. The rest runs on the
 * agent's thread. Each duty cycle takes a batch of commands, publishes each changed service once, and gives the answers that
 * are due. Futures complete on that thread too, so what depends on them must be brief.
 */
public final class Conductor implements Agent {
    static final int QUEUE_CAPACITY = 4096;

    /** How long {@code add} waits for a first health result before it answers without one. */
    static final long FIRST_RESULT_WAIT_NS = TimeUnit.SECONDS.toNanos(15);

    /**
     * A service starts accepting after its first round of checks, or after this long. Early clients thus wait in the
     * backlog, rather than be turned away or placed by a table with most of its backends missing.
     */
    public static final long FIRST_ROUND_WAIT_NS = TimeUnit.SECONDS.toNanos(1);

    /** Nothing announces a deadline or a removed backend's last connection, so while there are any it looks. */
    private static final long LOOK_INTERVAL_NS = TimeUnit.MILLISECONDS.toNanos(100);

    private static final Logger LOG = LoggerFactory.getLogger(Conductor.class);

    private final MpscAtomicArrayQueue<Runnable> commands = new MpscAtomicArrayQueue<>(QUEUE_CAPACITY);
    private final Map<String, ManagedService> services = new LinkedHashMap<>();
    private final List<Answer<?>> answers = new ArrayList<>();
    private final Surroundings around;
    private final Ledger ledger;
    private final Rounds rounds;
    private final NanoClock clock;
    private boolean viewIsStale;
    private volatile View view = new View(List.of(), null);
    private volatile Runnable onView = () -> {};
    private volatile @Nullable Thread thread;

    /** Makes a conductor that does nothing until its duty cycle is run. */
    public Conductor(Surroundings given) {
        // A result that finds the queue full is lost, which is as if that probe had not been sent.
        this.around = given.withChecker((check, results) ->
                given.checker().watch(check, result -> offer(() -> results.accept(result))));
        this.rounds = new Rounds(given.barriers(), this::wake);
        this.ledger = new Ledger(given.store(), this::plans, this::adopt, this::wake);
        this.clock = given.clock();
    }

    /**
     * Takes charge of a service at the start, with a plan whose edits are stored already. Completes once its first
     * probes' results are in force.
     */
    public CompletableFuture<Service> manage(Service service, Plan plan) {
        return ask(done -> {
            ManagedService managed = services.computeIfAbsent(
                    service.name(), name -> new ManagedService(service, plan, around, this::wake));
            managed.follow(plan, rounds.next());
            Set<Endpoint> backends = plan.backends().keySet();
            answers.add(new Answer<>(done, () -> !managed.awaitsFirstProbe(backends), () -> service));
        });
    }

    /**
     * Puts the plans of a new file in force, with the edits that still hold, or fails and changes nothing. A service
     * that is left out serves on until {@link #closeDropped}.
     */
    public CompletableFuture<Reconfigured> reconfigure(List<Plan> file) {
        return change(Ledger.Kind.RELOAD, done -> plans -> {
            List<String> dropped = new ArrayList<>();
            Map<String, Plan> next = new LinkedHashMap<>();
            UnaryOperator<List<Plan>> asFollowed = edited ->
                    edited.stream().map(plan -> plan.withAddressesOf(plans)).toList();
            EditRecords.restore(file, EditRecords.of(plans.values()), asFollowed, dropped::add)
                    .forEach(plan -> next.put(plan.config().name(), plan));
            plans.clear();
            plans.putAll(next);
            return () -> {
                List<ManagedService> listed = next.keySet().stream()
                        .map(services::get)
                        .filter(Objects::nonNull)
                        .toList();
                answerAfterProbes(
                        done,
                        FIRST_ROUND_WAIT_NS,
                        () -> listed.stream()
                                .anyMatch(each -> each.awaitsFirstProbe(
                                        each.plan().backends().keySet())),
                        () -> new Reconfigured(
                                listed.stream().map(ManagedService::service).toList(), dropped));
            };
        });
    }

    /** Call once no listener serves the services that a reload left out. Each goes with its last connection. */
    public CompletableFuture<Boolean> closeDropped() {
        return ask(done -> {
            services.values().forEach(service -> service.close(rounds.next()));
            viewIsStale = true;
            answers.add(new Answer<>(done, () -> true, () -> true));
        });
    }

    /**
     * Completes once the edit is stored and in force on every worker, or fails with an {@link ApiException} if it is
     * refused.
     */
    public CompletableFuture<EditResult> edit(Edit edit) {
        return change(Ledger.Kind.EDIT, done -> plans -> {
            Revision revision = new Revision(subject(edit, plans), edit);
            plans.put(edit.service(), revision.plan());
            return () -> answer(edit, revision, done);
        });
    }

    /** Goes back to the file alone, as {@link #edit} would. The result is what was dropped. */
    public CompletableFuture<List<StoredEdit>> clearEdits() {
        return change(Ledger.Kind.CLEAR, done -> plans -> {
            List<StoredEdit> cleared = EditRecords.describe(plans.values());
            plans.replaceAll((name, plan) -> plan.withEdits(Map.of()));
            return () -> {
                LOG.info("edits cleared: {}", cleared.size());
                answers.add(new Answer<>(done, () -> true, () -> cleared));
            };
        });
    }

    /** Refuses edits and reloads, or takes them again. Completes once those under way are in the view. */
    public CompletableFuture<Boolean> freezeEdits(boolean frozen) {
        return ask(done -> {
            ledger.freeze(frozen);
            answers.add(new Answer<>(done, ledger::isIdle, () -> true));
        });
    }

    /**
     * Takes on another process's health results, and knows the backends that are no longer wanted as leaving. Each
     * backend returned has one connection counted, so that it stays known until the caller releases that.
     */
    public CompletableFuture<Map<KnownBackend, Backend>> inherit(List<KnownBackend> known) {
        return ask(done -> {
            Map<KnownBackend, Backend> backends = new HashMap<>();
            for (KnownBackend each : known) {
                ManagedService service = services.get(each.service());
                if (service != null) {
                    backends.put(each, service.inherit(each, rounds.next()));
                }
            }
            done.complete(backends);
        });
    }

    /** Fails as {@link #edit} would, and otherwise changes nothing. */
    public CompletableFuture<DryRun> dryRun(Edit edit) {
        return ask(done -> {
            subject(edit, plans());
            done.complete(managed(edit.service()).dryRun(edit));
        });
    }

    /** Throws while edits are frozen. Any thread. */
    public void refuseDuringTakeover() {
        ledger.refuseIfFrozen();
    }

    /** Runs a brief action on the conductor after each new view. */
    public void onView(Runnable action) {
        onView = action;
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
        work += ledger.advance() ? 1 : 0;
        work += publishSnapshots() ? 1 : 0;
        work += rounds.advance() ? 1 : 0;
        for (ManagedService service : services.values()) {
            viewIsStale |= service.sweep(rounds.passed());
        }
        viewIsStale |= services.values().removeIf(ManagedService::hasEnded);
        if (viewIsStale || !Objects.equals(view.edition(), ledger.edition())) {
            viewIsStale = false;
            view = new View(services.values().stream().map(ManagedService::view).toList(), ledger.edition());
            onView.run();
        }
        answers.removeIf(answer -> answer.tryGive(rounds));
        return work;
    }

    /** Parks the agent's thread until there may be work. */
    void sleep() {
        if (answers.isEmpty() && services.values().stream().noneMatch(ManagedService::needsPolling)) {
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
            service.followNames(rounds.next());
            service.followLoops();
            changed |= service.publish(rounds.next());
        }
        if (changed) {
            rounds.onPublished();
            viewIsStale = true;
        }
        return changed;
    }

    private Map<String, Plan> plans() {
        Map<String, Plan> plans = new LinkedHashMap<>();
        services.forEach((name, service) -> {
            if (service.isInFile()) {
                plans.put(name, service.plan());
            }
        });
        return plans;
    }

    /** Services take the order of the plans, and those without one come last. */
    private void adopt(Map<String, Plan> plans) {
        Map<String, ManagedService> others = new LinkedHashMap<>(services);
        viewIsStale |= !List.copyOf(services.keySet()).equals(List.copyOf(plans.keySet()));
        services.clear();
        plans.forEach((name, plan) -> {
            ManagedService service = others.remove(name);
            if (service == null) {
                service = new ManagedService(around.newService().apply(name), plan, around, this::wake);
            }
            services.put(name, service);
            service.adopt(plan, rounds.next());
        });
        others.values().forEach(ManagedService::drop);
        services.putAll(others);
    }

    private ManagedService managed(String name) {
        return Objects.requireNonNull(services.get(name));
    }

    private static Plan subject(Edit edit, Map<String, Plan> plans) {
        Plan plan = plans.get(edit.service());
        if (plan == null) {
            throw View.noSuchService(edit.service(), plans.keySet());
        }
        return plan;
    }

    private void answer(Edit edit, Revision revision, CompletableFuture<EditResult> done) {
        ManagedService service = services.get(edit.service());
        if (service == null) {
            // A reload of the same batch has dropped the service before it ever ran.
            done.completeExceptionally(View.noSuchService(edit.service(), plans().keySet()));
            return;
        }
        if (revision.changed()) {
            LOG.info("{}", edit.describe(true));
        }
        List<Endpoint> awaited = edit.action() == Action.ADD ? edit.endpoints() : List.of();
        answerAfterProbes(
                done,
                FIRST_RESULT_WAIT_NS,
                () -> service.awaitsFirstProbe(awaited),
                () -> service.report(edit, revision.changed(), revision.warnings()));
    }

    private <T> void answerAfterProbes(
            CompletableFuture<T> done, long limitNs, BooleanSupplier awaited, Supplier<T> value) {
        long deadlineNs = clock.nanoTime() + limitNs;
        answers.add(new Answer<>(done, () -> !awaited.getAsBoolean() || clock.nanoTime() - deadlineNs >= 0, value));
    }

    private <T> CompletableFuture<T> change(Ledger.Kind kind, Function<CompletableFuture<T>, Ledger.Change> change) {
        return ask(done -> ledger.submit(kind, change.apply(done), done));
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
