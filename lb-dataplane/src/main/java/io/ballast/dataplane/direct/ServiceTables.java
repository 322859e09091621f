package io.ballast.dataplane.direct;

import io.ballast.core.table.MaglevTable;
import io.ballast.dataplane.forward.VirtualService;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.route.Pool;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.route.Target;
import io.ballast.dataplane.stats.ExternalCounts;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Gives the program each service's table, by its addresses, and keeps those in step with the snapshots. One thread writes. The
 * methods that are synchronized are for the one that counts.
 */
final class ServiceTables implements AutoCloseable {
    private static final long NEIGHBOUR_WAIT_NS = TimeUnit.MILLISECONDS.toNanos(200);
    private static final long NEIGHBOUR_POLL_NS = TimeUnit.MILLISECONDS.toNanos(1);

    /** What a table was last written from. {@code hopChanges} is the backends' count of those. */
    private record Published(
            SlotTable table, Snapshot snapshot, VirtualService virtual, SlotTable.Settings settings, int hopChanges) {}

    /** An address's table is that of its service, or once it has left that, the one that only lets remembered flows go on. */
    private record Binding(Service service, long serviceKey, SlotTable table) {}

    private final Program program;
    private final BackendTable backends;
    private final Hop.Source hops;
    private final RangeLists lists;
    private final SlotTable closed = new SlotTable(1);
    private final Map<Service, Published> published = new HashMap<>();
    private final Map<DirectAddress, Binding> bindings = new HashMap<>();

    /** Guarded by this. Each table that is open, with its service. */
    private final Map<SlotTable, Service> counted = new HashMap<>();

    private volatile Map<Long, Service> services = Map.of();

    ServiceTables(Program program, BackendTable backends, Hop.Source hops) throws IOException {
        this.program = program;
        this.backends = backends;
        this.hops = hops;
        this.lists = new RangeLists(program);
    }

    /** The services that have an address, open or closed, by the key of their backends. Any thread. */
    Map<Long, Service> services() {
        return services;
    }

    /**
     * Forwards just these services from now on. The flows of other addresses go on.
     *
     * @param unused the keys of the services that were last seen without flows
     */
    void write(Map<Service, VirtualService> wanted, boolean takesNewFlows, Set<Long> unused) throws IOException {
        published.keySet().retainAll(wanted.keySet());
        publishChanges(wanted, takesNewFlows);
        Set<DirectAddress> open = new HashSet<>();
        for (Map.Entry<Service, VirtualService> each : wanted.entrySet()) {
            for (DirectAddress address : DirectAddress.of(each.getValue())) {
                Published current = published.get(each.getKey());
                // Each binding waits for the kernel, and a failure must not wait for them all.
                if (current != null
                        && open.add(address)
                        && bind(
                                address,
                                new Binding(
                                        each.getKey(), BackendTable.Key.serviceOf(each.getValue()), current.table()))) {
                    publishChanges(wanted, takesNewFlows);
                }
            }
        }
        for (Map.Entry<DirectAddress, Binding> each : Map.copyOf(bindings).entrySet()) {
            Binding old = each.getValue();
            if (old.table().equals(closed) && !open.contains(each.getKey()) && unused.contains(old.serviceKey())) {
                program.removeTable(each.getKey());
                bindings.remove(each.getKey());
            } else if (!open.contains(each.getKey())) {
                bind(each.getKey(), new Binding(old.service(), old.serviceKey(), closed));
            }
        }
        Set<Long> served =
                wanted.values().stream().map(BackendTable.Key::serviceOf).collect(Collectors.toSet());
        backends.retain(service -> !served.contains(service), Map.of(), System.nanoTime());
        freeUnused(wanted);
    }

    /** For a process that was not the active one for a while, during which the backends' numbers may have changed. */
    void forgetPublished() {
        published.clear();
    }

    /** Returns the flows that each service has refused since the last call. */
    synchronized Map<Service, ExternalCounts> takeRefusals() {
        Map<Service, ExternalCounts> refusals = new HashMap<>();
        counted.forEach((table, service) -> refusals.merge(service, table.takeRefusals(), ExternalCounts::plus));
        return refusals;
    }

    @Override
    public synchronized void close() {
        counted.keySet().forEach(SlotTable::close);
        counted.clear();
        closed.close();
    }

    private void publishChanges(Map<Service, VirtualService> wanted, boolean takesNewFlows) throws IOException {
        for (Map.Entry<Service, VirtualService> each : wanted.entrySet()) {
            Snapshot snapshot = each.getKey().snapshot();
            Published last = published.get(each.getKey());
            boolean current = last != null
                    && last.snapshot().equals(snapshot)
                    && last.virtual().equals(each.getValue())
                    && last.settings().takesNewFlows() == takesNewFlows
                    && last.hopChanges() == backends.hopChanges();
            // A reload that hands a service to the proxy publishes the proxy's table before it gives up the address.
            if (!current
                    && snapshot.pools().stream()
                            .allMatch(pool -> pool.size() == 0 || pool.table() instanceof MaglevTable)) {
                publish(each.getKey(), each.getValue(), snapshot, takesNewFlows);
            }
        }
    }

    private void publish(Service service, VirtualService virtual, Snapshot snapshot, boolean takesNewFlows)
            throws IOException {
        long serviceKey = BackendTable.Key.serviceOf(virtual);
        Function<Target, BackendTable.Key> key = target -> new BackendTable.Key(
                serviceKey, target.backend().endpoint(), virtual.forwarding().encapsulation());
        Pool pool = snapshot.inUse();
        Map<BackendTable.Key, Boolean> dead = snapshot.targets().collect(Collectors.toMap(key, Target::dead));
        findNewHops(snapshot.targets().filter(Target::serving).map(key).toList());
        int hopChanges = backends.hopChanges();
        short[] numbers = new short[pool.size()];
        for (int member = 0; member < numbers.length; member++) {
            int number = pool.target(member).serving() ? backends.keep(key.apply(pool.target(member))) : 0;
            numbers[member] = (short) (backends.hasHop(number) ? number : 0);
        }

        int slots = snapshot.pools().stream()
                .filter(each -> each.size() > 0)
                .mapToInt(each -> ((MaglevTable) each.table()).slots())
                .findFirst()
                .orElse(1);
        Published last = published.get(service);
        SlotTable table = last != null && (last.table().slots() == slots || !pool.isServing())
                ? last.table()
                : open(service, slots);
        Admission admission = snapshot.policy().admission();
        SlotTable.Settings settings = new SlotTable.Settings(
                takesNewFlows,
                snapshot.policy().key(),
                lists.numberOf(admission.allow()),
                lists.numberOf(admission.deny()));
        table.publish(settings, pool, numbers);
        backends.retain(each -> each == serviceKey, dead, System.nanoTime());
        published.put(service, new Published(table, snapshot, virtual, settings, hopChanges));
    }

    /**
     * A backend without a hop gets no slots, so flows would be placed otherwise than on other nodes. A new one's neighbour therefore
     * gets a moment to answer.
     */
    private void findNewHops(List<BackendTable.Key> serving) throws IOException {
        List<BackendTable.Key> waiting = new ArrayList<>();
        for (BackendTable.Key key : serving) {
            boolean isNew = !backends.isKept(key);
            if (!backends.hasHop(backends.keep(key)) && isNew) {
                waiting.add(key);
            }
        }
        for (long startNs = System.nanoTime();
                !waiting.isEmpty();
                LockSupport.parkNanos(waiting.isEmpty() ? 0 : NEIGHBOUR_POLL_NS)) {
            boolean isLate = System.nanoTime() - startNs > NEIGHBOUR_WAIT_NS;
            List<BackendTable.Key> silent = new ArrayList<>();
            for (BackendTable.Key key : waiting) {
                Hop.Lookup found = hops.find(key.endpoint(), key.encapsulation());
                if (found.hop().isEmpty() && found.problem().isEmpty() && !isLate) {
                    silent.add(key);
                } else {
                    backends.setFirstHop(key, found);
                }
            }
            waiting = silent;
        }
    }

    /** Returns whether that changed anything. */
    private boolean bind(DirectAddress address, Binding binding) throws IOException {
        Binding old = bindings.get(address);
        boolean differs = old == null || !old.table().equals(binding.table());
        if (differs) {
            program.setTable(address, binding.table().array());
        }
        bindings.put(address, binding);
        return differs;
    }

    private SlotTable open(Service service, int slots) throws IOException {
        SlotTable table = new SlotTable(slots);
        synchronized (this) {
            counted.put(table, service);
        }
        return table;
    }

    private void freeUnused(Map<Service, VirtualService> wanted) {
        Map<Long, Service> byKey = new HashMap<>();
        bindings.values().forEach(binding -> byKey.put(binding.serviceKey(), binding.service()));
        wanted.forEach((service, virtual) -> byKey.put(BackendTable.Key.serviceOf(virtual), service));
        services = byKey;
        Set<SlotTable> used = Stream.concat(
                        published.values().stream().map(Published::table),
                        bindings.values().stream().map(Binding::table))
                .collect(Collectors.toCollection(HashSet::new));
        synchronized (this) {
            counted.keySet().stream().filter(table -> !used.contains(table)).forEach(SlotTable::close);
            counted.keySet().retainAll(used);
        }
        // An address that has yet to move to its service's new table still needs the old table's lists.
        used.remove(closed);
        if (used.size() == published.size()) {
            lists.retain(published.values().stream()
                    .flatMap(each -> Stream.of(
                            each.settings().allowList(), each.settings().denyList()))
                    .collect(Collectors.toSet()));
        }
    }
}
