package io.ballast.dataplane.nftables;

import static java.util.Objects.requireNonNull;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.concurrent.BackgroundLoop;
import io.ballast.dataplane.concurrent.ThreadOwner;
import java.io.IOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps the kernel's table in step with the bindings and their snapshots. One thread runs it. */
final class RulesetReconciler implements BackgroundLoop.Job {
    private static final Logger LOG = LoggerFactory.getLogger(RulesetReconciler.class);
    /** While the table is missing, a packet of an open flow draws a reset. A poll costs one request. */
    private static final long POLL_INTERVAL_NS = TimeUnit.MILLISECONDS.toNanos(100);

    private static final long HOST_CHECK_INTERVAL_NS = TimeUnit.SECONDS.toNanos(1);

    private final TableReader kernel;
    private final AddressBindings bindings;
    private final ThreadOwner owner = new ThreadOwner();
    private final BooleanSupplier active;
    private final Runnable onApplied;
    private final CompletableFuture<Void> installed = new CompletableFuture<>();
    private Ruleset applied = Ruleset.UNKNOWN;
    private Set<IpAddress> local = Set.of();
    private long nextHostCheckNs = System.nanoTime();
    private long checkedGeneration;
    private @Nullable String failure;
    private volatile Map<VirtualAddress, AddressBinding> inForce = Map.of();
    private volatile @Nullable String problem;
    private volatile long restorations;
    private volatile boolean current;
    private volatile long lastUpdateNs;

    RulesetReconciler(TableReader kernel, AddressBindings bindings, BooleanSupplier active, Runnable onApplied) {
        this.kernel = kernel;
        this.bindings = bindings;
        this.active = active;
        this.onApplied = onApplied;
    }

    /** The bindings that the kernel has, or while another process is active, those that it will be given. Any thread. */
    Map<VirtualAddress, AddressBinding> inForce() {
        return inForce;
    }

    /** Why flows may not go where they should, with the fix. Any thread. */
    @Nullable
    String problem() {
        return problem;
    }

    CompletableFuture<Void> installed() {
        return installed.copy();
    }

    /** Whether this process has written the table, and its last attempt succeeded. Any thread. */
    boolean isCurrent() {
        return current;
    }

    long restorations() {
        return restorations;
    }

    long lastUpdateNs() {
        return lastUpdateNs;
    }

    @Override
    public long runOnce(boolean requested) {
        assert owner.isCurrent();
        boolean hostCheckDue = System.nanoTime() - nextHostCheckNs >= 0;
        try {
            if (hostCheckDue) {
                nextHostCheckNs = System.nanoTime() + HOST_CHECK_INTERVAL_NS;
                local = HostNetwork.addresses();
            }
            if (!active.getAsBoolean()) {
                current = false;
                applied = Ruleset.UNKNOWN;
                inForce = bindings.resolve(local);
            } else if (restoreIfDamaged() || requested || hostCheckDue) {
                reconcile(bindings.resolve(local));
                failure = null;
                current = true;
                installed.complete(null);
            }
        } catch (IOException e) {
            current = false;
            applied = Ruleset.UNKNOWN;
            failure = "the table " + kernel.table() + " is out of date, and is tried again each second: "
                    + e.getMessage();
        }
        if (requested || hostCheckDue) {
            report(
                    failure != null
                            ? failure
                            : HostNetwork.checkHost(backends(), local).orElse(null));
        }
        return POLL_INTERVAL_NS;
    }

    private void reconcile(Map<VirtualAddress, AddressBinding> resolved) throws IOException {
        long startNs = System.nanoTime();
        Ruleset wanted = RulesetBuilder.of(resolved, applied);
        Map<String, SlotMap> added = new HashMap<>(wanted.slots());
        added.keySet().removeAll(applied.slots().keySet());
        if (!added.isEmpty()) {
            Nft.declare(kernel.table(), added);
        }
        Transaction transaction =
                wanted.hasSameRules(applied) ? new Transaction(kernel.table()) : replacingRules(wanted);
        boolean differs = !transaction.updateSlots(wanted, applied).commands().isEmpty();
        if (differs) {
            Nft.apply(transaction);
            lastUpdateNs = System.nanoTime() - startNs;
        }
        applied = wanted;
        inForce = resolved;
        if (differs) {
            onApplied.run();
        }
    }

    private Transaction replacingRules(Ruleset wanted) throws IOException {
        return new Transaction(kernel.table()).replaceRules(wanted, kernel.chains(), kernel.sets());
    }

    /** Puts back the rules, which is quick and all that open flows need. Returns whether the slots must follow. */
    private boolean restoreIfDamaged() throws IOException {
        long generation = kernel.generation();
        if (generation == checkedGeneration || applied.chains().isEmpty()) {
            return false;
        }
        if (isIntact()) {
            checkedGeneration = generation;
            return false;
        }
        if (generation != kernel.generation()) {
            return false; // A change cut the reading short.
        }
        LOG.warn("something else has flushed or changed the table {}; restoring it", kernel.table());
        restorations = restorations() + 1;
        Nft.declare(kernel.table(), applied.slots());
        Nft.apply(replacingRules(applied));
        applied = new Ruleset(applied.chains(), applied.sets(), Map.of());
        return true;
    }

    /** Detects anything that was flushed or deleted, but not a change to a single slot. */
    private boolean isIntact() throws IOException {
        for (String map : applied.slots().keySet()) {
            if (!kernel.hasFirstSlot(map)) {
                return false;
            }
        }
        Set<VirtualAddress> open = new HashSet<>(inForce.keySet());
        open.removeIf(address -> !requireNonNull(inForce.get(address)).open());
        return kernel.activeTables().contains(kernel.table())
                && kernel.rules() == applied.rules()
                && kernel.openAddresses().equals(open);
    }

    private Stream<Endpoint> backends() {
        return inForce.values().stream()
                .filter(AddressBinding::open)
                .map(AddressBinding::service)
                .distinct()
                .flatMap(service -> service.snapshot().targets())
                .map(target -> target.backend().endpoint());
    }

    private void report(@Nullable String now) {
        if (now != null && !now.equals(problem)) {
            LOG.error("{}", now);
        } else if (now == null && problem != null) {
            LOG.info("forwarding in the kernel works again");
        }
        problem = now;
    }
}
