package io.ballast.dataplane.kernel;

import static java.util.Objects.requireNonNull;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Service;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** What one walk through conntrack finds. */
final class Walk {
    private final Map<VirtualAddress, Claim> claims;
    private final boolean mayDrop;
    private final boolean stopping;
    /** The backends of each service's snapshot, and whether each is alive. */
    private final Map<Service, Map<Endpoint, Boolean>> alive = new HashMap<>();

    private final Map<Service, Map<Endpoint, Integer>> active = new HashMap<>();
    private final Map<VirtualAddress, Claim> spent = new HashMap<>();
    private final List<Conntrack.Handle> stranded = new ArrayList<>();
    private int openFlows;
    private boolean hasLeavers;

    Walk(Map<VirtualAddress, Claim> claims, boolean mayDrop, boolean stopping) {
        this.claims = claims;
        this.mayDrop = mayDrop;
        this.stopping = stopping;
        claims.forEach((address, claim) -> {
            active.put(claim.service(), new HashMap<>());
            alive.computeIfAbsent(
                    claim.service(),
                    service -> service.snapshot()
                            .targets()
                            .collect(
                                    Collectors.toMap(target -> target.backend().endpoint(), target -> !target.dead())));
            if (!claim.open()) {
                spent.put(address, claim);
            }
        });
    }

    boolean hasClaims() {
        return !claims.isEmpty();
    }

    void onFlow(Conntrack.Flow flow, List<FlowWatcher.Visitor> visitors) {
        Claim claim = claims.get(flow.address());
        if (claim == null) {
            return;
        }
        Endpoint backend = flow.backend();
        Boolean isAlive = requireNonNull(alive.get(claim.service())).get(backend);
        if (mayDrop && isStranded(flow, claim, Boolean.TRUE.equals(isAlive))) {
            stranded.add(flow.handle());
        } else if (flow.isTranslated()) {
            openFlows++;
            requireNonNull(active.get(claim.service())).merge(backend, 1, Integer::sum);
            spent.remove(flow.address());
            hasLeavers |= isAlive == null || !claim.open();
            visitors.forEach(visitor -> visitor.visit(claim.service(), flow));
        }
    }

    /**
     * Whether a flow would go on to nowhere for as long as its client sends: UDP, or a TCP handshake, to a backend that
     * is down or removed. A UDP flow that began before the claim has no backend at all.
     */
    private boolean isStranded(Conntrack.Flow flow, Claim claim, boolean backendIsAlive) {
        boolean udp = flow.address().protocol() == Protocol.UDP;
        if (!flow.isTranslated()) {
            return udp && claim.open();
        }
        return udp ? !backendIsAlive || !(claim.open() || stopping) : !backendIsAlive && !flow.isAnswered();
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

    /** The closed claims that have no flows left. */
    Map<VirtualAddress, Claim> spentClaims() {
        return spent;
    }

    /** Whether a removed backend or address still has flows. */
    boolean hasLeavers() {
        return hasLeavers;
    }
}
