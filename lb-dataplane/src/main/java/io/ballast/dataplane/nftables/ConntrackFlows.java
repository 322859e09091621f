package io.ballast.dataplane.nftables;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.forward.ListenAddress;
import io.ballast.dataplane.kernel.FlowSource;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.OpenConnection;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The table's flows, as conntrack has them. A scan also drops those that have no live backend. */
final class ConntrackFlows implements FlowSource<Conntrack.Entry> {
    private static final Logger LOG = LoggerFactory.getLogger(ConntrackFlows.class);

    private final Conntrack conntrack;
    private final StrayFilter strays;
    private final CounterReader counters;
    private final AddressBindings bindings;
    private final Supplier<Map<ListenAddress, AddressBinding>> inForce;
    private final BooleanSupplier active;
    private final BooleanSupplier tableIsWritten;
    private final UnansweredHandshakes handshakes = new UnansweredHandshakes();
    private final AtomicBoolean strayFilterIsNew = new AtomicBoolean();

    /** The evicted connections that the stray filter still has. */
    private final List<StrayFilter.Connection> ended = new ArrayList<>();

    private long epochNs;

    ConntrackFlows(
            TableReader kernel,
            AddressBindings bindings,
            Supplier<Map<ListenAddress, AddressBinding>> inForce,
            BooleanSupplier active,
            BooleanSupplier tableIsWritten) {
        this.conntrack = new Conntrack(kernel.socket());
        this.strays = new StrayFilter(kernel.socket(), new Commands(kernel.table()));
        this.counters = new CounterReader(kernel);
        this.bindings = bindings;
        this.inForce = inForce;
        this.active = active;
        this.tableIsWritten = tableIsWritten;
    }

    /** Has the next scan give the open connections to the {@link StrayFilter}, whose sets are new. Any thread. */
    void fillStrayFilter() {
        strayFilterIsNew.set(true);
    }

    @Override
    public Result scan(List<Visitor<Conntrack.Entry>> visitors, Predicate<Service> counted) throws IOException {
        // A scan that begins before the write misses the flows that another process's rules go on placing.
        boolean afterWrite = tableIsWritten.getAsBoolean();
        boolean fills = strayFilterIsNew.getAndSet(false);
        epochNs = TimeUnit.MILLISECONDS.toNanos(System.currentTimeMillis());
        List<StrayFilter.Connection> open = new ArrayList<>();
        List<Visitor<Conntrack.Entry>> all = new ArrayList<>(visitors);
        if (fills) {
            all.add((service, backend, flow) ->
                    flow.connection().filter(any -> flow.isAssured()).ifPresent(open::add));
        }
        handshakes.beginScan(System.nanoTime());
        ConntrackScan scan = new ConntrackScan(inForce.get(), handshakes, active.getAsBoolean(), bindings.isStopping());
        try {
            if (scan.hasBindings()) {
                conntrack.forEach(flow -> scan.onFlow(flow, all));
            }
        } catch (IOException e) {
            strayFilterIsNew.compareAndSet(false, fills);
            throw e;
        }
        protect(open);
        for (Conntrack.Handle flow : scan.stranded()) {
            conntrack.drop(flow);
        }
        // The counters of a binding are deleted with it, so this is their last reading.
        Set<Service> leaving = scan.unusedBindings().values().stream()
                .map(AddressBinding::service)
                .collect(Collectors.toSet());
        counters.update(scan.active(), counted.or(leaving::contains));
        scan.unusedBindings().forEach(bindings::forget);
        return new Result(scan.openFlows(), scan.hasDrainingFlows(), afterWrite);
    }

    @Override
    public OpenConnection describe(Conntrack.Entry flow, String service, Endpoint backend) {
        return flow.describe(service, epochNs);
    }

    @Override
    public Endpoint destination(Conntrack.Entry flow) {
        return flow.address().endpoint();
    }

    @Override
    public Ending ending(Conntrack.Entry flow) {
        Conntrack.Handle handle = flow.handle();
        Optional<StrayFilter.Connection> connection = flow.connection();
        return () -> {
            conntrack.drop(handle);
            connection.ifPresent(ended::add);
        };
    }

    @Override
    public void onEnded() {
        try {
            strays.remove(ended);
        } catch (IOException e) {
            LOG.warn("a peer that closes an evicted connection may get no reset: {}", e.getMessage());
        }
        ended.clear();
    }

    private void protect(List<StrayFilter.Connection> open) {
        try {
            strays.add(open);
        } catch (IOException e) {
            LOG.warn("a stray segment may reset a connection that is idle now: {}", e.getMessage());
        }
    }
}
