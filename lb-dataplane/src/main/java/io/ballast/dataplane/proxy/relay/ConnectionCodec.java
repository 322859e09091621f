package io.ballast.dataplane.proxy.relay;

import static java.util.Objects.requireNonNull;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.proxy.handover.ConnectionState;
import io.ballast.dataplane.proxy.handover.FrozenConnection;
import io.ballast.dataplane.proxy.handover.RelayingState;
import io.ballast.dataplane.proxy.transport.MovableSocket;
import io.ballast.dataplane.proxy.transport.Socket;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Service;
import java.util.List;

/** Saves the parts of one {@link Connection} as a {@link ConnectionState}, or restores them. Made only for a handover. */
record ConnectionCodec(
        Relay relay,
        Flow flow,
        ClientAdmission admission,
        BackendLink link,
        BackendSearch search,
        DuplexRelay duplex,
        ConnectionMeter meter) {
    /** {@code sockets} has the client's, and then the backend's if the connection is relaying. */
    FrozenConnection save(Service service, List<MovableSocket> sockets, boolean awaitingHeader) {
        long nowNs = relay.nowNs();
        Backend backend = link.backend();
        ConnectionState state = new ConnectionState(
                service.name(),
                flow.source().toEndpoint().toString(),
                flow.destination().toEndpoint().toString(),
                nowNs - meter.acceptedNs(),
                sockets.get(0).error(),
                duplex.toBackend().save(),
                awaitingHeader ? admission.saveHeader() : null,
                backend == null
                        ? null
                        : duplex.save(backend.endpoint(), sockets.get(1).error(), nowNs),
                search.waitedNs());
        return new FrozenConnection(
                state, sockets.stream().map(MovableSocket::descriptor).toList());
    }

    /** Restores what a connection has in every phase. */
    void restoreClient(ConnectionState state, Service service, Policy policy) {
        flow.source().set(Endpoint.parse(state.client()));
        flow.destination().set(Endpoint.parse(state.listener()));
        duplex.toBackend().restore(state.toBackend(), relay.chunks());
        state.queuedNs().ifPresent(waitedNs -> search.restoreWait(waitedNs, relay.nowNs()));
        if (state.header() != null) {
            admission.restoreHeader(state.header(), flow);
        } else {
            admission.readmit(service, policy.admission(), flow.source());
        }
    }

    /** Restores the rest of a connection that was relaying. */
    void restoreRelaying(ConnectionState state, Socket client, Backend backend, Socket backendSocket) {
        RelayingState relaying = requireNonNull(state.relaying());
        long nowNs = relay.nowNs();
        link.adopt(backend, backendSocket);
        meter.restore(relaying, state.toBackend().relayedBytes(), backend, flow, nowNs);
        duplex.restore(client, backendSocket, relaying, relay.chunks(), nowNs);
    }
}
