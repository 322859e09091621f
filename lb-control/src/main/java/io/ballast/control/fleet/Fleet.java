package io.ballast.control.fleet;

import static java.util.Objects.requireNonNull;

import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.FleetNode;
import io.ballast.control.api.Membership;
import io.ballast.control.api.Rollout;
import io.ballast.control.conductor.Conductor;
import io.ballast.control.conductor.View;
import io.ballast.control.config.FleetConfig;
import io.ballast.control.etcd.Etcd;
import io.ballast.control.metrics.FleetReadings;
import io.ballast.control.store.EditFile;
import io.ballast.control.store.EditStore;
import io.ballast.control.store.Edition;
import io.ballast.dataplane.duty.Duty;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** This balancer as a node of its fleet. Any thread may call it, and what returns a future never blocks. */
public final class Fleet implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Fleet.class);
    private static final long LOOK_INTERVAL_NS = TimeUnit.SECONDS.toNanos(2);
    private static final long ROLLOUT_LOOK_INTERVAL_NS = TimeUnit.MILLISECONDS.toNanos(20);
    private static final long ROLLOUT_PATIENCE_NS = TimeUnit.SECONDS.toNanos(2);

    private record Wait(long revision, long deadlineNs, CompletableFuture<Rollout> done) {}

    private final FleetConfig config;
    private final String release;
    private final String process = Long.toHexString(ThreadLocalRandom.current().nextLong());
    private final LocalCopy copy;
    private final EtcdEditStore store;
    private final Registrar registrar;
    private final Sweeper sweeper = new Sweeper();
    private final Duty duty = new Duty("ballast-fleet", asked -> takeTurn());

    /** The connections that the control API takes bound this. */
    private final Queue<Wait> waits = new ConcurrentLinkedQueue<>();

    private volatile @Nullable Supplier<View> inForce;
    private volatile boolean inOffice;
    private volatile long revision;

    /** Empty while etcd does not answer. */
    private volatile List<FleetNode> nodes = List.of();

    private volatile @Nullable String registrationFailure;

    /** The nodes whose file is not this one's. The duty's alone. */
    private Set<String> strangers = Set.of();

    /** Reads the files that the configuration names, and sends nothing. */
    public Fleet(FleetConfig config, Path stateDirectory, String release) throws IOException {
        Etcd etcd = new Etcd(config);
        this.config = config;
        this.release = release;
        this.copy = new LocalCopy(new EditFile(stateDirectory), config.name());
        this.store = new EtcdEditStore(etcd, config.name(), copy);
        this.registrar = new Registrar(etcd, config.name());
    }

    static String prefix(String fleet) {
        return "/ballast/" + fleet + "/";
    }

    public EditStore store() {
        return store;
    }

    /**
     * Follows etcd from now on. Call it once the store is loaded, and the start can no longer fail.
     *
     * @param barriers gives a future that completes once all that was published is in force
     */
    @SuppressWarnings("FutureReturnValueIgnored") // Nobody waits for a registration.
    public void join(Conductor conductor, Supplier<? extends CompletableFuture<?>> barriers) {
        inForce = () -> {
            View view = conductor.view();
            // Workers that have stopped pass no barrier.
            CompletableFuture.allOf(barriers.get())
                    .completeOnTimeout(null, Registrar.LEASE_SECONDS, TimeUnit.SECONDS)
                    .join();
            return view;
        };
        revision = store.latest().revision();
        conductor.onView(duty::request);
        store.start();
        duty.request();
        LOG.info("node {} of fleet {}, at revision {}", config.node(), config.name(), revision);
    }

    /** Only the process that holds the state directory writes there, and goes by the node's name. */
    public void setInOffice(boolean now) {
        inOffice = now;
        copy.setWritable(now);
    }

    /** Completes once every node has the latest edits, or after two seconds. */
    @SuppressWarnings("FutureReturnValueIgnored") // The wait has a future of its own.
    public CompletableFuture<Rollout> rollout() {
        Wait wait =
                new Wait(store.latest().revision(), System.nanoTime() + ROLLOUT_PATIENCE_NS, new CompletableFuture<>());
        waits.add(wait);
        duty.request();
        return wait.done();
    }

    /** As etcd has them now. */
    public CompletableFuture<List<FleetNode>> nodes() {
        return duty.request().thenApply(read -> {
            List<FleetNode> known = nodes;
            if (known.isEmpty()) {
                throw new ApiException(
                        Code.UNAVAILABLE,
                        Objects.toString(registrationFailure, "this node has yet to register")
                                + "; `ballast status` shows this node alone");
            }
            return known;
        });
    }

    public Membership membership() {
        String problem = store.problem();
        return new Membership(config.name(), config.node(), revision, problem == null ? registrationFailure : problem);
    }

    /** As of two seconds ago at most. */
    public FleetReadings readings() {
        return new FleetReadings(membership(), store.restorations(), nodes);
    }

    @Override
    public void close() {
        boolean registered = inOffice && !nodes.isEmpty();
        inForce = null;
        duty.close();
        store.close();
        copy.setWritable(false);
        try {
            if (registered) {
                registrar.leave();
            }
        } catch (IOException e) {
            LOG.info("this node stays registered until its lease runs out: {}", e.getMessage());
        }
    }

    private long takeTurn() {
        // The clock is read first, so that a node is called pending only on what etcd said after the deadline.
        long startNs = System.nanoTime();
        Supplier<View> views = inForce;
        if (views != null && inOffice) {
            register(views.get());
        }
        waits.removeIf(wait -> answer(wait, startNs));
        return waits.isEmpty() ? LOOK_INTERVAL_NS : ROLLOUT_LOOK_INTERVAL_NS;
    }

    private void register(View view) {
        Registration own = Registration.of(config.node(), process, release, view);
        revision = own.revision();
        List<Registration> all = List.of();
        try {
            all = registrar.register(own);
            registrationFailure = null;
        } catch (IOException e) {
            if (registrationFailure == null && store.problem() == null) {
                LOG.warn("this node cannot register: {}", e.getMessage());
            }
            registrationFailure = e.getMessage();
        }
        nodes = Agreement.of(all);
        strangers = all.stream()
                .filter(each -> !each.files().equals(own.files()))
                .map(Registration::node)
                .collect(Collectors.toSet());
        Edition edition = requireNonNull(view.edition());
        if (sweeper.isDue(all, System.nanoTime()) && !Set.copyOf(view.records()).containsAll(edition.edits())) {
            LOG.info("every node has had the same file for a while; deleting the edits over which it wins");
            // It fails if the view is behind the store, and the next turn tries again.
            store.save(view.records(), edition).handle((saved, failure) -> true).join();
        }
    }

    /** Returns whether it has been answered. A node with another file may have left the edit out, so it is neither awaited nor counted. */
    private boolean answer(Wait wait, long askedNs) {
        Set<String> applied = new TreeSet<>(Set.of(config.node()));
        List<String> pending = new ArrayList<>();
        for (FleetNode node : nodes) {
            if (node.revision() >= wait.revision() && !strangers.contains(node.node())) {
                applied.add(node.node());
            } else if (!applied.contains(node.node())) {
                pending.add(node.node());
            }
        }
        boolean everywhere = strangers.containsAll(pending) && !nodes.isEmpty() && revision >= wait.revision();
        return (everywhere || askedNs - wait.deadlineNs() >= 0)
                && wait.done().complete(new Rollout(wait.revision(), List.copyOf(applied), pending));
    }
}
