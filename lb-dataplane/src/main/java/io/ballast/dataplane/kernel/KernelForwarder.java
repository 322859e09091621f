package io.ballast.dataplane.kernel;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.duty.Duty;
import io.ballast.dataplane.linux.NetfilterSocket;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.Census;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Has the kernel forward services' flows, through one nftables table. The table outlives the process unless it is
 * {@linkplain #remove removed}. Any thread may call this, and what returns a future never blocks.
 *
 * <p>One thread writes the table and another reads the flows, so that a long walk never delays a change.
 */
public final class KernelForwarder implements AutoCloseable {
    /** Ten times the default. Loading a map takes a second for each 100,000 slots, during which no other change is made. */
    public static final int MAX_SLOTS = 655_373;

    private static final String TABLE_PREFIX = "ballast_";

    private final String table;
    private final NetfilterSocket keeperSocket;
    private final NetfilterSocket watcherSocket;
    private final Claims claims = new Claims();
    private final TableKeeper keeper;
    private final FlowWatcher watcher;
    private final Duty keeping;
    private final Duty watching;
    private final AtomicBoolean closed = new AtomicBoolean();
    private volatile boolean inCharge;

    private KernelForwarder(String table) throws IOException {
        this.table = table;
        keeperSocket = new NetfilterSocket();
        watcherSocket = new NetfilterSocket();
        keeper = new TableKeeper(new TableReader(keeperSocket, table), claims, () -> inCharge, this::onApplied);
        watcher = new FlowWatcher(new TableReader(watcherSocket, table), claims, keeper::inForce, () -> inCharge);
        keeping = new Duty("ballast-nft", keeper);
        watching = new Duty("ballast-conntrack", watcher);
    }

    /**
     * Makes sure that this process could write the table, and writes nothing.
     *
     * @param instance letters and digits that no other balancer of this machine has
     * @throws IOException with the cause and the mend
     */
    public static KernelForwarder open(String instance) throws IOException {
        if (!System.getProperty("os.name").equals("Linux")) {
            throw new IOException("only Linux has nftables; choose forwarding: proxy");
        }
        String table = TABLE_PREFIX + instance;
        try (NetfilterSocket socket = new NetfilterSocket()) {
            new TableReader(socket, table).generation();
        } catch (AccessDeniedException e) {
            throw new IOException(
                    "this process lacks CAP_NET_ADMIN; run it as root, or give it that as an ambient capability, or choose forwarding: proxy",
                    e);
        } catch (IOException e) {
            throw new IOException(
                    "this kernel offers no nftables (" + e.getMessage() + "); choose forwarding: proxy", e);
        }
        Nft.check(new Transaction(table).replaceRules(Layout.of(Map.of(), Ruleset.UNKNOWN), Set.of(), Set.of()));
        return new KernelForwarder(table);
    }

    /**
     * Why this machine cannot forward a service just now, with the mend; empty if it can. It blocks.
     *
     * @param proxied whether a port is that of a proxy listener which the service is to replace
     */
    public Optional<String> obstacle(Listening listening, Collection<Endpoint> backends, IntPredicate proxied)
            throws IOException {
        Set<IpAddress> local = Host.addresses();
        Map<VirtualAddress, String> tables = new HashMap<>();
        try (NetfilterSocket socket = new NetfilterSocket()) {
            for (String name : new TableReader(socket, table).activeTables()) {
                if (name.startsWith(TABLE_PREFIX)) {
                    new TableReader(socket, name).openAddresses().forEach(address -> tables.put(address, name));
                }
            }
        }
        for (VirtualAddress address : listening.expand(local)) {
            String holder = tables.get(address);
            if (holder != null && !holder.equals(table)) {
                return Optional.of("another Ballast forwards " + address.endpoint()
                        + "; stop it, or if it has died, run `nft delete table inet " + holder + "`");
            }
            if (holder == null && !proxied.test(address.endpoint().port()) && Host.isInUse(address)) {
                return Optional.of(address.endpoint()
                        + " is in use. Stop the program that has it (`ss -ltunp` names it), or choose another port");
            }
        }
        return Host.obstacle(backends.stream(), local);
    }

    /** Forwards just these services from now on. Each must have a Maglev table. The flows of the others go on. */
    @SuppressWarnings("FutureReturnValueIgnored") // Whoever must know waits for a barrier.
    public CompletableFuture<Void> forward(Map<Service, Listening> services) {
        claims.want(services);
        services.keySet().forEach(service -> service.onPublished(keeping::request));
        return barrier();
    }

    /** Only the process that is in charge changes the table, or drops a flow. At first this one is not. */
    public CompletableFuture<Void> setInCharge(boolean now) {
        inCharge = now;
        return barrier();
    }

    /** Completes once this process has written the table for the first time. */
    public CompletableFuture<Void> installed() {
        return keeper.installed();
    }

    /** Completes once the kernel has what was published before this call, or there is a problem, and the counts are newer still. */
    public CompletableFuture<Void> barrier() {
        return keeping.request().thenCompose(kept -> watching.request());
    }

    /** Completes once the services' counts are recent. */
    public CompletableFuture<Void> refresh() {
        return watcher.isFresh() ? CompletableFuture.allOf() : watching.request();
    }

    /** As {@link io.ballast.dataplane.DataPlane#connections}. */
    public CompletableFuture<Census> connections(
            @Nullable String service, @Nullable Set<Endpoint> backends, int limit) {
        FlowCensus census = new FlowCensus(service, backends, limit);
        watcher.add(census);
        return watching.request().thenApply(walked -> census.result());
    }

    /** Drops a backend's flows from conntrack, once no new one can be placed on it. */
    @SuppressWarnings("FutureReturnValueIgnored") // The eviction tells when it is over.
    public void evict(Eviction eviction) {
        keeping.request().thenCompose(kept -> {
            watcher.evict(eviction);
            return watching.request();
        });
    }

    /** As of the last {@link #refresh}. */
    public int openFlows() {
        return watcher.openFlows();
    }

    /** Why flows may not go where they should, with the mend; null if they do. */
    public @Nullable String problem() {
        return keeper.problem();
    }

    public KernelReadings readings() {
        return new KernelReadings(
                table,
                keeper.problem(),
                keeper.restorations(),
                keeper.lastUpdateNs(),
                Host.conntrack("count"),
                Host.conntrack("max"));
    }

    /** Takes no new flow ever again. */
    public CompletableFuture<Void> stopAccepting() {
        claims.stop();
        return barrier();
    }

    /** Closes this, deletes the table, and ends the flows that are left, which another program's NAT would keep alive. */
    public void remove() throws IOException {
        close();
        Nft.apply(new Transaction(table).deleteTable());
        try (NetfilterSocket socket = new NetfilterSocket()) {
            Conntrack conntrack = new Conntrack(socket);
            List<Conntrack.Handle> left = new ArrayList<>();
            conntrack.forEach(flow -> {
                if (keeper.inForce().containsKey(flow.address()) && flow.isTranslated()) {
                    left.add(flow.handle());
                }
            });
            for (Conntrack.Handle flow : left) {
                conntrack.drop(flow);
            }
        }
    }

    /** Leaves the table as it is, so traffic goes on. */
    @Override
    public void close() {
        if (closed.compareAndSet(false, true)) {
            keeping.close();
            watching.close();
            keeperSocket.close();
            watcherSocket.close();
        }
    }

    @SuppressWarnings("FutureReturnValueIgnored") // Nobody waits for this walk.
    private void onApplied() {
        watching.request();
    }
}
