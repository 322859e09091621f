package io.ballast.dataplane.proxy.relay;

import io.ballast.dataplane.flow.Address;
import io.ballast.dataplane.model.Admission;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.route.ConnectionLimit;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.route.Snapshot;
import io.ballast.dataplane.stats.EndReason;
import org.jspecify.annotations.Nullable;

/**
 * A UDP flow's places under the limits. A datagram cannot wait in a backlog, so where there is no place, a flow that
 * has had no reply makes room, or else the new one is refused.
 */
final class FlowAdmission {
    private final DatagramRelay relay;
    private final ProcessLimit process;
    private final ConnectionLimit sockets;
    private final ClientQuota quota;
    private @Nullable Service counted;
    private boolean inProcess;
    private boolean hasPort;
    private boolean crowded;

    FlowAdmission(DatagramRelay relay) {
        this.relay = relay;
        this.process = relay.stream.processLimit();
        this.sockets = relay.budget.sockets();
        this.quota = new ClientQuota(process.clients());
    }

    /** Returns why the client is refused, or null. {@link #release} must follow either way. */
    @Nullable
    EndReason admit(DatagramPort port, Service service, Policy policy, Address client, long nowNs) {
        Admission admission = policy.admission();
        EndReason refusal = quota.admit(service, admission, client, nowNs);
        if (refusal != null) {
            return refusal;
        }
        int held = service.limit().open();
        crowded = false;
        counted = enter(service.limit(), admission.maxConnections(), port, nowNs) ? service : null;
        int places = process.isShared() ? process.maxConnectionsFor(held) : process.maxConnections();
        inProcess = counted != null && enter(process.connections(), places, relay.mostCrowded(port), nowNs);
        if (!inProcess) {
            return EndReason.SERVICE_LIMIT;
        }
        hasPort = enter(sockets, portsFor(policy, held), relay.mostCrowded(port), nowNs);
        return hasPort ? null : EndReason.LOCAL_ERROR;
    }

    /** Counts a flow that another process admitted. */
    void readmit(Service service, Policy policy, Address client) {
        quota.readmit(service, policy.admission(), client);
        counted = service.limit().tryEnter(Admission.UNLIMITED) ? service : null;
        inProcess = process.connections().tryEnter(Admission.UNLIMITED);
        hasPort = sockets.tryEnter(Admission.UNLIMITED);
    }

    /**
     * A quarter of the ports stay free for the host's resolver and for checks. As with the process's places, a service
     * also leaves one for every 16 that it holds.
     */
    private int portsFor(Policy policy, int held) {
        int addresses = Math.max(1, policy.setup().bindAddresses().size());
        return relay.datagrams.ephemeralPorts() * 3 / 4 * addresses - held / 16;
    }

    /**
     * Whether another flow may soon need this one's place: it found half of the places under some limit taken, or its
     * client or a backend has a limit of its own. Ask once it is admitted.
     */
    boolean placesAreScarce(Snapshot snapshot) {
        return crowded
                || snapshot.policy().admission().maxConnectionsPerClient() != Admission.UNLIMITED
                || snapshot.inUse().isLimited();
    }

    private boolean enter(ConnectionLimit limit, int places, DatagramPort yielding, long nowNs) {
        crowded |= limit.open() >= places / 2;
        return limit.tryEnter(places) || (yielding.pushOut(nowNs) && limit.tryEnter(places));
    }

    void release() {
        quota.release();
        if (counted != null) {
            counted.limit().leave();
        }
        if (inProcess) {
            process.connections().leave();
        }
        if (hasPort) {
            sockets.leave();
        }
        counted = null;
        inProcess = false;
        hasPort = false;
    }
}
