package io.ballast.dataplane.proxy.relay;

import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.address.BackendAddress;
import io.ballast.dataplane.flow.Address;
import io.ballast.dataplane.model.ConnectionSetup;
import io.ballast.dataplane.model.Policy;
import io.ballast.dataplane.proxy.transport.MovableSocket;
import io.ballast.dataplane.proxy.transport.Socket;
import io.ballast.dataplane.route.Backend;
import java.io.IOException;
import java.util.List;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;

/** Dials IP backends from the local address that a policy asks for. */
final class BackendSockets {
    /** Opens a TCP or a UDP socket. */
    @FunctionalInterface
    interface Opener<S> {
        S openFrom(IpAddress source) throws IOException;
    }

    private BackendSockets() {}

    /** Where this client reaches an IP backend. A PROXY header has no say in the port. */
    static Endpoint endpointOf(Backend backend, Socket client) {
        if (backend.address() instanceof BackendAddress.Inet inet) {
            return inet.endpoint();
        }
        Address listener = new Address();
        client.localAddress(listener);
        return backend.address().endpointFor(listener.port());
    }

    static Socket open(Relay relay, Connection connection, Backend backend, Endpoint to) throws IOException {
        ConnectionSetup setup = connection.policy().setup();
        if (setup.clientSource()) {
            IpAddress client = connection.flow().source().toEndpoint().address();
            if (setup.dialsAs(client, to.address())) {
                return relay.dialler().dialAs(client, to, sendsAtOnce(connection));
            }
        }
        return setup.bindAddresses().isEmpty()
                ? openFrom(null, relay, connection, to)
                : openFromAny(setup.bindAddresses(), backend, to, source -> openFrom(source, relay, connection, to));
    }

    /** The sources take turns, and one whose ports have run out is passed over. */
    static <S> S openFromAny(List<IpAddress> sources, Backend backend, Endpoint to, Opener<S> opener)
            throws IOException {
        IOException failure = null;
        int first = backend.nextSource(sources.size());
        for (int tried = 0; tried < sources.size(); tried++) {
            IpAddress source = sources.get((first + tried) % sources.size());
            try {
                if (source.isIpv4() == to.address().isIpv4()) {
                    return opener.openFrom(source);
                }
            } catch (IOException e) {
                failure = new IOException("from " + source + ": " + e.getMessage(), e);
            }
        }
        throw failure != null ? failure : new IOException("'source' has no address of the family of " + to);
    }

    private static Socket openFrom(@Nullable IpAddress source, Relay relay, Connection connection, Endpoint to)
            throws IOException {
        Offloader offloader = connection.policy().offload() ? relay.offloader() : null;
        IntConsumer setUp = offloader == null ? fd -> {} : offloader.imitating((MovableSocket) connection.client());
        return relay.dialler().dial(to, source, sendsAtOnce(connection), setUp);
    }

    /** What waits in a TLS client's socket need not be for the backend. */
    private static boolean sendsAtOnce(Connection connection) {
        Policy policy = connection.policy();
        return policy.proxyProtocol().send().isPresent()
                || policy.setup().backendTls().isPresent()
                || !connection.unsentToBackend().isEmpty()
                || (connection.client() instanceof MovableSocket plain && plain.isReadable());
    }
}
