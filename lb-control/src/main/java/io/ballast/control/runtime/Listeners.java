package io.ballast.control.runtime;

import io.ballast.control.config.LocatedAddress;
import io.ballast.control.config.ServiceConfig;
import io.ballast.control.takeover.Estate;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.DataPlane;
import io.ballast.dataplane.Listener;
import io.ballast.dataplane.route.Service;
import java.io.IOException;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Function;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The services' bound addresses. Any thread may call it. A socket belongs to its address rather than to a service, so
 * one that changes hands stays bound and keeps its backlog.
 */
final class Listeners implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Listeners.class);

    private record Binding(String service, Listener listener) {}

    private final DataPlane dataPlane;
    private final Map<Listener, Service> serving = new HashMap<>();
    private Map<Endpoint, Binding> bindings = Map.of();
    private boolean closed;

    Listeners(DataPlane dataPlane) {
        this.dataPlane = dataPlane;
    }

    /** Binds those of the services' addresses that are not bound yet. Their clients wait in the backlog until {@link #serve}. */
    Proposal bind(List<ServiceConfig> services, Consumer<StartException> problems) {
        return bind(services, address -> List.of(), problems);
    }

    /** {@code inherited} gives the sockets that another process sent for an address, if any. */
    Proposal bind(
            List<ServiceConfig> services,
            Function<Endpoint, List<Integer>> inherited,
            Consumer<StartException> problems) {
        Proposal proposal = new Proposal(bindings());
        for (ServiceConfig service : services) {
            for (LocatedAddress address :
                    service.forwarding().isInKernel() ? List.<LocatedAddress>of() : service.listen()) {
                try {
                    proposal.add(service.name(), address, inherited);
                } catch (StartException e) {
                    problems.accept(e);
                }
            }
        }
        return proposal;
    }

    /** Gives the service the clients of each of its addresses, unless it has them already. */
    synchronized void serve(Service service) {
        for (Listener listener : closed ? List.<Listener>of() : of(service.name())) {
            if (!service.equals(serving.put(listener, service))) {
                listener.serve(service);
                LOG.info("{}: listening on {}", service.name(), listener.endpoint());
            }
        }
    }

    List<Endpoint> endpoints(String service) {
        return of(service).stream().map(Listener::endpoint).toList();
    }

    boolean hasPort(int port) {
        return bindings().keySet().stream().anyMatch(bound -> bound.port() == port);
    }

    /** Returns once no worker accepts any more. */
    @Override
    public void close() {
        closeAll(beginClosing());
    }

    /** Returns once no worker accepts. Clients wait in the backlogs. */
    void pause() {
        bindings().values().stream()
                .map(binding -> binding.listener().pause())
                .toList()
                .forEach(CompletableFuture::join);
    }

    synchronized void resume() {
        if (!closed) {
            serving.forEach(Listener::serve);
        }
    }

    List<Estate.Port> ports() {
        return bindings().entrySet().stream()
                .map(each -> new Estate.Port(
                        each.getKey(), false, each.getValue().listener().descriptors()))
                .toList();
    }

    private Listener open(Endpoint endpoint, List<Integer> inherited) throws IOException {
        return inherited.isEmpty() ? dataPlane.bind(endpoint) : dataPlane.inherit(inherited);
    }

    private List<Listener> of(String service) {
        return bindings().values().stream()
                .filter(binding -> binding.service().equals(service))
                .map(Binding::listener)
                .toList();
    }

    private synchronized Map<Endpoint, Binding> bindings() {
        return bindings;
    }

    private synchronized List<Listener> beginClosing() {
        List<Listener> open = closed ? List.of() : without(bindings, Map.of());
        closed = true;
        return open;
    }

    /** Returns the listeners that are now to be closed. */
    private synchronized List<Listener> replace(Map<Endpoint, Binding> next) {
        if (closed) {
            return without(next, bindings);
        }
        List<Listener> unwanted = without(bindings, next);
        unwanted.forEach(serving::remove);
        bindings = next;
        return unwanted;
    }

    private static List<Listener> without(Map<Endpoint, Binding> all, Map<Endpoint, Binding> kept) {
        return all.entrySet().stream()
                .filter(each -> !kept.containsKey(each.getKey()))
                .map(each -> each.getValue().listener())
                .toList();
    }

    private static void closeAll(Collection<Listener> listeners) {
        CompletableFuture.allOf(listeners.stream().map(Listener::close).toArray(CompletableFuture<?>[]::new))
                .join();
    }

    /** The listeners of a configuration, all bound. It must be adopted or abandoned before the next is made. */
    final class Proposal {
        private final Map<Endpoint, Binding> before;
        private final Map<Endpoint, Binding> after = new LinkedHashMap<>();

        private Proposal(Map<Endpoint, Binding> before) {
            this.before = before;
        }

        /** Frees the addresses that it leaves out. */
        void adopt() {
            closeAll(replace(after));
        }

        /** Frees the addresses that were bound for it. */
        void abandon() {
            closeAll(without(after, before));
        }

        private void add(String service, LocatedAddress address, Function<Endpoint, List<Integer>> inherited)
                throws StartException {
            Endpoint endpoint = Endpoint.of(Addresses.toBind(address));
            if (after.containsKey(endpoint)) {
                throw StartException.misconfigured(
                        address.origin(), address + " is " + endpoint + ", which is listened on already; keep one");
            }
            Binding held = before.get(endpoint);
            try {
                after.put(
                        endpoint,
                        new Binding(
                                service, held == null ? open(endpoint, inherited.apply(endpoint)) : held.listener()));
            } catch (IOException e) {

                throw Addresses.cannotListen(
                        address,
                        e,
                        hasPort(endpoint.port())
                                ? "restart: this balancer has the port on another address, and a reload binds before it frees"
                                : "choose another");
            }
        }
    }
}
