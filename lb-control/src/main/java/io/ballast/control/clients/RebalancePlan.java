package io.ballast.control.clients;

import io.ballast.control.api.RebalanceRequest;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.support.RefusalException;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.address.BackendAddress;
import io.ballast.dataplane.forward.ForwardingMode;
import io.ballast.dataplane.forward.VirtualService;
import io.ballast.dataplane.model.HashKey;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.HeldConnection;
import io.ballast.dataplane.route.Resettable;
import io.ballast.dataplane.route.Router;
import io.ballast.dataplane.route.SelectionRule;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.route.Target;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The connections of one service that a rebalance resets, and what that would do to each backend. Making one changes
 * nothing.
 */
public final class RebalancePlan {
    /** {@code home} is the table's first serving choice, or null where the algorithm has none. */
    private record Placed(
            Resettable found,
            BackendAddress backend,
            @Nullable BackendAddress home) {
        boolean isAway() {
            return home != null && !home.equals(backend);
        }
    }

    private final ServiceView view;
    private final VirtualService virtual;
    private final Snapshot snapshot;
    private final List<Target> serving;
    private final Router router = new Router();
    private final Map<BackendAddress, List<Placed>> byBackend = new LinkedHashMap<>();
    private final List<Placed> chosen = new ArrayList<>();
    private final Map<BackendAddress, Long> gains = new HashMap<>();
    private final List<String> warnings = new ArrayList<>();

    /** {@code found} are the service's connections. It refuses a service on which a rebalance cannot work. */
    public RebalancePlan(ServiceView view, List<Resettable> found) {
        this.view = view;
        this.virtual = view.config().asWritten();
        this.snapshot = view.service().snapshot();
        this.serving = servingTargets(snapshot);
        if (!view.inFile() || serving.isEmpty()) {
            throw new RefusalException(
                    RefusalException.Kind.FAILED,
                    name() + " has no serving backend, so a client that is reset could not return");
        }
        if (snapshot.policy().udp().perDatagram()) {
            throw new RefusalException(
                    RefusalException.Kind.INVALID,
                    name() + " places each datagram afresh, so a new backend gets its share without a rebalance");
        }
        view.backends().stream()
                .filter(each -> !each.spec().settings().draining())
                .forEach(each -> byBackend.put(each.backend().address(), new ArrayList<>()));
        for (Resettable each : found) {
            BackendAddress backend = each.connection().backend();
            List<Placed> own = backend == null ? null : byBackend.get(backend);
            if (backend != null && own != null) {
                own.add(new Placed(each, backend, hashes() ? homeOf(each.connection()) : null));
            }
        }
        if (hashes()
                && view.config().balancing().algorithm().loadBound(view.config().balancing()) == null) {
            byBackend
                    .values()
                    .forEach(all -> all.stream().filter(Placed::isAway).forEach(chosen::add));
            forecastByHash();
            if (chosen.isEmpty() && open() > 0 && returnsWithAnotherHash()) {
                warnings.add(
                        name()
                                + " hashes the five-tuple, so that only means that each connection is where its hash leads; if the split is uneven, choose hash: source-ip, or least-connections");
            }
        } else {
            chooseExcess();
        }
        warnOfObstacles();
    }

    /** What a plan rests on: the backends that serve, with their weights and limits. */
    static List<Target> servingTargets(Snapshot snapshot) {
        return snapshot.targets()
                .filter(Target::serving)
                .map(target -> target.withRamp(Target.FULL_RAMP))
                .toList();
    }

    public Service service() {
        return view.service();
    }

    List<Target> basis() {
        return serving;
    }

    public List<Resettable> toReset() {
        return chosen.stream().map(Placed::found).toList();
    }

    public long open() {
        return byBackend.values().stream().mapToLong(List::size).sum();
    }

    public List<RebalanceRequest.Move> moves() {
        Map<BackendAddress, Long> losses = losses();
        return byBackend.entrySet().stream()
                .map(each -> new RebalanceRequest.Move(
                        each.getKey().toString(),
                        each.getValue().size(),
                        losses.getOrDefault(each.getKey(), 0L),
                        gains.getOrDefault(each.getKey(), 0L)))
                .toList();
    }

    public List<String> warnings() {
        return warnings;
    }

    private boolean hashes() {
        return view.config().balancing().algorithm().selection() == SelectionRule.HASH;
    }

    /** A TCP client that is reset dials from a new port. A UDP client is not told, and goes on from the same one. */
    private boolean returnsWithAnotherHash() {
        return snapshot.policy().key() == HashKey.FIVE_TUPLE
                && virtual.forwarding().protocol() == Protocol.TCP;
    }

    private @Nullable BackendAddress homeOf(HeldConnection connection) {
        boolean needsDestination =
                connection.destination() == null && snapshot.policy().key() == HashKey.FIVE_TUPLE;
        Endpoint destination = needsDestination ? onlyListener(connection.client()) : connection.destination();
        try {
            ForwardingMode.Lookup lookup =
                    virtual.forwarding().mode().lookUp(virtual, snapshot, connection.client(), destination);
            Backend home = router.home(lookup.snapshot(), lookup.hash());
            return home == null ? null : home.address();
        } catch (IllegalArgumentException e) {
            return null; // Since a reload, the service has no listener to which this client could return.
        }
    }

    private @Nullable Endpoint onlyListener(Endpoint client) {
        List<Endpoint> reachable = virtual.addresses().stream()
                .filter(each -> each.address().isIpv4() == client.address().isIpv4())
                .toList();
        if (reachable.size() > 1) {
            throw new RefusalException(
                    RefusalException.Kind.INVALID,
                    name() + " hashes the five-tuple, and forwarding "
                            + virtual.forwarding().mode()
                            + " does not remember at which of its addresses a flow arrived; choose hash: source-ip, or give each address a service");
        }
        return reachable.isEmpty() ? null : reachable.get(0);
    }

    /** Under bounded-load, those go first that their hash would take to a backend with room. */
    private void chooseExcess() {
        Map<BackendAddress, Long> quotas = apportion(open(), target -> Math.min(target.maxConnections(), open()));
        Map<BackendAddress, Long> room = new HashMap<>();
        quotas.forEach((backend, quota) -> room.put(backend, Math.max(0, quota - count(backend))));
        long places = room.values().stream().mapToLong(Long::longValue).sum();
        byBackend.forEach((backend, all) -> all.stream()
                .sorted(Comparator.comparing(each -> !each.isAway() || room.getOrDefault(each.home(), 0L) == 0))
                .limit(Math.min(places - chosen.size(), Math.max(0, all.size() - quotas.getOrDefault(backend, 0L))))
                .toList()
                .forEach(chosen::add));
        if (hashes()) {
            forecastByHash();
        } else if (view.config().balancing().algorithm().selection() == SelectionRule.LEAST_CONNECTIONS) {
            gains.putAll(room);
        } else {
            forecastByWeight("takes turns whatever the load", "least-connections");
        }
    }

    private void forecastByHash() {
        if (returnsWithAnotherHash()) {
            forecastByWeight(
                    "hashes the five-tuple, and a client returns from another port",
                    "hash: source-ip, or least-connections");
        } else {
            chosen.forEach(each -> gains.merge(Objects.requireNonNullElse(each.home(), each.backend()), 1L, Long::sum));
        }
    }

    private void forecastByWeight(String cause, String better) {
        gains.putAll(apportion(chosen.size(), target -> chosen.size()));
        if (!chosen.isEmpty()) {
            warnings.add(name() + " " + cause
                    + ". So those that are reset spread over all backends, and the balance only improves; for an even split, choose "
                    + better);
        }
    }

    /**
     * Divides connections among the backends in use, by weight and up to their limits. What rounding leaves goes first
     * to those that have more than their part already, which spares a reset, and then to the emptiest.
     */
    private Map<BackendAddress, Long> apportion(long total, ToLongFunction<Target> limit) {
        List<Target> tightestFirst = snapshot.inUse().targets().stream()
                .filter(Target::serving)
                .sorted(Comparator.comparingDouble(target -> (double) limit.applyAsLong(target) / target.weight()))
                .collect(Collectors.toCollection(ArrayList::new));
        Map<BackendAddress, Long> parts = new HashMap<>();
        long left = total;
        long weight = tightestFirst.stream().mapToLong(Target::weight).sum();
        while (!tightestFirst.isEmpty()
                && limit.applyAsLong(tightestFirst.get(0)) * weight
                        <= left * tightestFirst.get(0).weight()) {
            Target full = tightestFirst.remove(0);
            parts.put(full.backend().address(), limit.applyAsLong(full));
            left -= limit.applyAsLong(full);
            weight -= full.weight();
        }
        List<BackendAddress> roundedDown = new ArrayList<>();
        long rest = left;
        for (Target target : tightestFirst) {
            long part = left * target.weight() / weight;
            parts.put(target.backend().address(), part);
            rest -= part;
            if (left * target.weight() % weight != 0) {
                roundedDown.add(target.backend().address());
            }
        }
        roundedDown.sort(Comparator.comparing((BackendAddress each) -> count(each) <= parts.getOrDefault(each, 0L))
                .thenComparingInt(this::count));
        roundedDown.stream().limit(rest).forEach(each -> parts.merge(each, 1L, Long::sum));
        return parts;
    }

    private void warnOfObstacles() {
        if (!chosen.isEmpty() && snapshot.inUse().isRamping()) {
            warnings.add(
                    "a backend is in its slow start, so some clients will not return to it; rebalance once that has ended");
        }
        Map<BackendAddress, Long> losses = losses();
        for (Target target : serving) {
            BackendAddress backend = target.backend().address();
            long gained = gains.getOrDefault(backend, 0L);
            if (gained > 0 && count(backend) - losses.getOrDefault(backend, 0L) + gained > target.maxConnections()) {
                warnings.add(
                        backend + " would reach its max-connections, so some of those that it gains will go elsewhere");
            }
        }
    }

    private Map<BackendAddress, Long> losses() {
        return chosen.stream().collect(Collectors.groupingBy(Placed::backend, Collectors.counting()));
    }

    private int count(BackendAddress backend) {
        return byBackend.getOrDefault(backend, List.of()).size();
    }

    private String name() {
        return view.config().name();
    }
}
