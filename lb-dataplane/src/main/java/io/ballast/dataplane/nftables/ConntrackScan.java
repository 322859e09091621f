package io.ballast.dataplane.nftables;

import static java.util.Objects.requireNonNull;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.forward.ListenAddress;
import io.ballast.dataplane.kernel.FlowSource;
import io.ballast.dataplane.model.Protocol;
import io.ballast.dataplane.route.Service;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** The results of one pass over conntrack: open flows by backend, flows to drop, and unused bindings. */
final class ConntrackScan {
    private final Map<ListenAddress, AddressBinding> bindings;
    private final UnansweredHandshakes handshakes;
    private final boolean mayDrop;
    private final boolean stopping;
    /** The backends of each service's snapshot, and whether each is alive. */
    private final Map<Service, Map<Endpoint, Boolean>> alive = new HashMap<>();

    private final Map<Service, Map<Endpoint, Integer>> active = new HashMap<>();
    private final Map<ListenAddress, AddressBinding> unused = new HashMap<>();
    private final List<Conntrack.Handle> stranded = new ArrayList<>();
    private int openFlows;
    private boolean hasDrainingFlows;

    ConntrackScan(
            Map<ListenAddress, AddressBinding> bindings,
            UnansweredHandshakes handshakes,
            boolean mayDrop,
            boolean stopping) {
        this.bindings = bindings;
        this.handshakes = handshakes;
        this.mayDrop = mayDrop;
        this.stopping = stopping;
        bindings.forEach((address, binding) -> {
            active.put(binding.service(), new HashMap<>());
            alive.computeIfAbsent(
                    binding.service(),
                    service -> service.snapshot()
                            .inetTargets()
                            .collect(
                                    Collectors.toMap(target -> target.backend().endpoint(), target -> !target.dead())));
            if (!binding.open()) {
                unused.put(address, binding);
            }
        });
    }

    boolean hasBindings() {
        return !bindings.isEmpty();
    }

    void onFlow(Conntrack.Entry flow, List<FlowSource.Visitor<Conntrack.Entry>> visitors) {
        AddressBinding binding = bindings.get(flow.address());
        if (binding == null) {
            return;
        }
        Endpoint backend = flow.backend();
        Boolean isAlive = requireNonNull(alive.get(binding.service())).get(backend);
        if (mayDrop && isStranded(flow, binding, Boolean.TRUE.equals(isAlive))) {
            stranded.add(flow.handle());
        } else if (flow.isTranslated()) {
            openFlows++;
            requireNonNull(active.get(binding.service())).merge(backend, 1, Integer::sum);
            unused.remove(flow.address());
            hasDrainingFlows |= isAlive == null || !binding.open();
            visitors.forEach(visitor -> visitor.visit(binding.service(), backend, flow));
        }
    }

    /**
     * Whether a flow would stay without a live backend for as long as its client sends: UDP, or a TCP handshake, to a
     * backend that is down or removed. A UDP flow that began before the binding has no backend at all. A handshake
     * that stays unanswered is no connection either, and a client that still wants one repeats its SYN.
     */
    private boolean isStranded(Conntrack.Entry flow, AddressBinding binding, boolean backendIsAlive) {
        boolean udp = flow.address().protocol() == Protocol.UDP;
        if (!flow.isTranslated()) {
            return udp && binding.open();
        }
        if (udp) {
            return !backendIsAlive || !(binding.open() || stopping);
        }
        return !flow.isAnswered() && (!backendIsAlive || handshakes.isOverdue(flow.id()));
    }

    List<Conntrack.Handle> stranded() {
        return stranded;
    }

    Map<Service, Map<Endpoint, Integer>> active() {
        return active;
    }

    int openFlows() {
        return openFlows;
    }

    /** The closed bindings that have no flows left. */
    Map<ListenAddress, AddressBinding> unusedBindings() {
        return unused;
    }

    /** Whether a removed backend or address still has flows. */
    boolean hasDrainingFlows() {
        return hasDrainingFlows;
    }
}
