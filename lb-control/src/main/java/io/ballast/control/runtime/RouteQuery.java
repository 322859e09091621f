package io.ballast.control.runtime;

import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.Placement;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.config.HashKey;
import io.ballast.core.flow.Endpoint;
import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.flow.Flow;
import io.ballast.dataplane.kernel.Family;
import io.ballast.dataplane.kernel.KernelHash;
import io.ballast.dataplane.policy.Policy;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Router;
import io.ballast.dataplane.route.Snapshot;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Asks a {@link Router} where a connection would go.
 *
 * @param listeners the addresses that the service is bound to
 */
record RouteQuery(ServiceView view, List<Endpoint> listeners) {

    /**
     * Takes the addresses as they were typed.
     *
     * @throws ApiException if they do not settle the flow's hash
     */
    Placement answer(String client, @Nullable String to) {
        Flow flow = new Flow();
        Endpoint source = source(client);
        flow.source().set(source);
        Snapshot snapshot = view.service().snapshot();
        if (!snapshot.policy()
                .admission()
                .allows(flow.source().high(), flow.source().low())) {
            return new Placement(
                    null, List.of(), true, source.address() + " is refused by the allow and deny lists of " + name());
        }
        Endpoint destination = to == null ? null : destination(to);
        if (view.config().balancing().hash() == HashKey.FIVE_TUPLE) {
            if (source.port() == 0) {
                throw invalid(name() + " hashes the five-tuple, so the client's port decides too; add it, as in "
                        + new Endpoint(source.address(), 50_000));
            }
            if (destination == null) {
                destination = onlyListener();
            }
        }
        if (destination != null) {
            flow.destination().set(destination);
        }
        if (!view.config().forwarding().isInKernel()) {
            return place(snapshot, flow.hash(snapshot.policy().key()));
        }
        Family family = Family.of(source.address());
        if (!view.config().inKernel().orElseThrow().has(family)
                || (destination != null && Family.of(destination.address()) != family)) {
            throw invalid("the client is " + family + ", and the address that it connects to is not; " + name()
                    + " listens on " + listenerList());
        }
        return place(
                family.view(snapshot),
                KernelHash.of(
                        snapshot.policy().key(),
                        view.config().forwarding().protocol(),
                        source,
                        Objects.requireNonNullElse(destination, source)));
    }

    private Placement place(Snapshot snapshot, long hash) {
        Router router = new Router();
        List<Backend> order = router.forecast(view.service(), snapshot, hash, 1 + Policy.MAX_RETRIES);
        Backend home = router.home(snapshot, hash);
        if (home == null) {
            return new Placement(null, List.of(), true, name() + " has no serving backend");
        }
        if (order.isEmpty()) {
            return new Placement(null, List.of(), false, "every serving backend is at its max-connections");
        }
        List<String> addresses =
                order.stream().map(backend -> backend.endpoint().toString()).toList();
        String note = switch (view.config().balancing().algorithm()) {
            case ROUND_ROBIN -> "round-robin ignores the client: this backend has the next turn, whoever connects";
            case LEAST_CONNECTIONS ->
                "least-connections ignores the client: this backend is the least loaded at the moment";
            case BOUNDED_LOAD ->
                "bounded-load sends this flow to " + home.endpoint()
                        + " only while that is under its bound; this is the choice at the moment";
            default ->
                home.equals(order.get(0))
                        ? null
                        : home.endpoint() + " comes first, but is at its max-connections at the moment";
        };
        return new Placement(addresses.get(0), addresses.subList(1, addresses.size()), note == null, note);
    }

    /** Port 0, from which no client connects, stands for none. */
    private static Endpoint source(String text) {
        boolean bracketed = text.startsWith("[") && text.endsWith("]");
        IpAddress alone = IpAddress.parse(bracketed ? text.substring(1, text.length() - 1) : text);
        if (alone == null && !text.contains(":")) {
            throw invalid("'" + text + "' is not an IP address; write the client like 192.0.2.1 or 192.0.2.1:50000");
        }
        return alone == null ? endpoint(text) : new Endpoint(alone, 0);
    }

    /** A PROXY header may name any destination; without one, a client can reach only a listener. */
    private Endpoint destination(String text) {
        Endpoint to = endpoint(text);
        if (isWildcard(to)) {
            throw invalid(to + " is no one address; give --to the address that the client connects to");
        }
        if (!takesHeaders() && listeners.stream().noneMatch(listener -> answers(listener, to))) {
            throw invalid(name() + " does not listen on " + to + "; it listens on " + listenerList());
        }
        return to;
    }

    private Endpoint onlyListener() {
        if (listeners.size() == 1 && !isWildcard(listeners.get(0)) && !takesHeaders()) {
            return listeners.get(0);
        }
        throw invalid(name() + " hashes the five-tuple and listens on " + listenerList()
                + (takesHeaders() ? ", where a PROXY header may name another destination" : "")
                + "; give the address that the client connects to with --to IP:PORT");
    }

    private boolean takesHeaders() {
        return !view.config().proxyProtocol().acceptFrom().isEmpty();
    }

    private static boolean answers(Endpoint listener, Endpoint to) {
        boolean family = !listener.address().isIpv4() || to.address().isIpv4();
        return listener.equals(to) || (isWildcard(listener) && family && listener.port() == to.port());
    }

    private static boolean isWildcard(Endpoint endpoint) {
        return endpoint.address().toInetAddress().isAnyLocalAddress();
    }

    private String listenerList() {
        return listeners.stream().map(Endpoint::toString).collect(Collectors.joining(", "));
    }

    private String name() {
        return view.config().name();
    }

    private static Endpoint endpoint(String text) {
        try {
            return Endpoint.parse(text);
        } catch (IllegalArgumentException e) {
            throw invalid(String.valueOf(e.getMessage()));
        }
    }

    private static ApiException invalid(String message) {
        return new ApiException(Code.INVALID, message);
    }
}
