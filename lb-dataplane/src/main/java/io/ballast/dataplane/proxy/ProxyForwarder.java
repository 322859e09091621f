package io.ballast.dataplane.proxy;

import static java.util.Objects.requireNonNull;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.forward.Forwarder;
import io.ballast.dataplane.forward.VirtualService;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.ConnectionListing;
import io.ballast.dataplane.stats.ConnectionQuery;
import io.ballast.dataplane.sys.BindErrors;
import io.ballast.dataplane.sys.UnixLink;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Binds the services' addresses, and gives their clients to the workers. A listener belongs to its address rather than to
 * a service, so one that passes to another service stays bound and keeps its backlog.
 */
public final class ProxyForwarder implements Forwarder {
    private static final Logger LOG = LoggerFactory.getLogger(ProxyForwarder.class);

    private final WorkerPool workers;
    private final Map<Endpoint, List<Integer>> inherited = new HashMap<>();
    private final Map<Listener, Service> accepting = new HashMap<>();

    private Map<Endpoint, Listener> listeners = Map.of();
    private Map<String, List<Listener>> listenersByService = Map.of();
    private Map<String, Service> services = Map.of();
    private boolean paused;
    private boolean stopped;

    public ProxyForwarder(WorkerPool workers) {
        this.workers = workers;
    }

    /** Takes another process's listening sockets, for the next change to use in place of new ones. The rest are closed. */
    public void inherit(Map<Endpoint, List<Integer>> sockets) {
        inherited.putAll(sockets);
    }

    /** Whether it has, or has inherited, a listener on this port. */
    public boolean holdsPort(int port) {
        return Stream.concat(listeners().keySet().stream(), inherited.keySet().stream())
                .anyMatch(address -> address.port() == port);
    }

    @Override
    public Change prepare(List<Wanted> wanted, Consumer<PrepareError> errors) {
        ListenerChange change = new ListenerChange();
        for (Wanted each : wanted) {
            VirtualService service = each.service();
            if (service.forwarding().mode() instanceof ProxyMode) {
                service.addresses().forEach(address -> change.add(service.name(), address, errors));
            }
        }
        return change;
    }

    @Override
    public synchronized void accept(Service service) {
        if (stopped || !service.equals(services.get(service.name()))) {
            return;
        }
        for (Listener listener : listenersByService.getOrDefault(service.name(), List.of())) {
            if (accepting.put(listener, service) == null) {
                LOG.info("{}: listening on {}", service.name(), listener.endpoint());
                if (!paused) {
                    listener.serve(service);
                }
            }
        }
    }

    /** Completes once no worker accepts. Clients wait in the backlogs until {@link #resume}. */
    public synchronized CompletableFuture<Void> pause() {
        paused = true;
        return allOf(accepting.keySet().stream().map(Listener::pause));
    }

    public synchronized void resume() {
        if (paused && !stopped) {
            accepting.forEach(Listener::serve);
        }
        paused = false;
    }

    /** The descriptors of each address, which stay this process's. */
    public Map<Endpoint, List<Integer>> listeningSockets() {
        Map<Endpoint, List<Integer>> sockets = new LinkedHashMap<>();
        listeners().forEach((address, listener) -> sockets.put(address, listener.descriptors()));
        return sockets;
    }

    @Override
    public CompletableFuture<Void> sync(Service service) {
        return workers.barrier();
    }

    @Override
    public void evict(Eviction eviction) {
        workers.evict(eviction);
    }

    @Override
    public CompletableFuture<ConnectionListing> connections(ConnectionQuery query) {
        return workers.connections(query);
    }

    @Override
    public synchronized List<Endpoint> addresses(String service) {
        return listenersByService.getOrDefault(service, List.of()).stream()
                .map(Listener::endpoint)
                .toList();
    }

    @Override
    public synchronized CompletableFuture<Void> stopAccepting() {
        Collection<Listener> open = stopped ? List.of() : listeners.values();
        stopped = true;
        return allOf(open.stream().map(Listener::close));
    }

    @Override
    public int openConnections() {
        return workers.openConnections();
    }

    @Override
    public void close() {
        closeUnusedInherited();
        stopAccepting().join();
    }

    private synchronized Map<Endpoint, Listener> listeners() {
        return listeners;
    }

    private synchronized CompletableFuture<Void> replace(ListenerChange change, Map<String, Service> next) {
        Map<Listener, Service> owners = new HashMap<>();
        change.byService.forEach(
                (name, own) -> own.forEach(listener -> owners.put(listener, requireNonNull(next.get(name)))));
        List<CompletableFuture<Void>> steps = new ArrayList<>();
        for (Listener listener : listeners.values()) {
            Service owner = owners.get(listener);
            if (owner == null) {
                accepting.remove(listener);
                steps.add(listener.close());
            } else if (!owner.equals(accepting.getOrDefault(listener, owner))) {
                accepting.remove(listener);
                steps.add(listener.pause());
            }
        }
        listeners = change.bound;
        listenersByService = change.byService;
        services = next;
        return allOf(steps.stream());
    }

    private void closeUnusedInherited() {
        inherited.values().forEach(UnixLink::closeAll);
        inherited.clear();
    }

    private static CompletableFuture<Void> allOf(Stream<CompletableFuture<Void>> steps) {
        return CompletableFuture.allOf(steps.toArray(CompletableFuture<?>[]::new));
    }

    /** The listeners of a configuration. Those that are new are bound, and their clients wait in the backlog. */
    private final class ListenerChange implements Change {
        private final Map<Endpoint, Listener> before = listeners();
        private final Map<Endpoint, Listener> bound = new LinkedHashMap<>();
        private final Map<String, List<Listener>> byService = new HashMap<>();

        void add(String service, Endpoint address, Consumer<PrepareError> errors) {
            try {
                Listener held = before.get(address);
                Listener listener = held == null ? open(address) : held;
                bound.put(address, listener);
                byService.computeIfAbsent(service, first -> new ArrayList<>()).add(listener);
            } catch (IOException e) {
                String alternative = before.keySet().stream().anyMatch(held -> held.port() == address.port())
                        ? "restart: this balancer has the port on another address, and a reload binds before it frees"
                        : "choose another";
                errors.accept(new PrepareError(service, address, BindErrors.explain(e, address.port(), alternative)));
            }
        }

        private Listener open(Endpoint address) throws IOException {
            List<Integer> sockets = inherited.remove(address);
            return sockets == null ? workers.bind(address) : workers.inherit(sockets);
        }

        @Override
        public CompletableFuture<Void> commit(Map<String, Service> next) {
            closeUnusedInherited();
            return replace(this, next);
        }

        @Override
        public CompletableFuture<Void> abort() {
            return allOf(bound.entrySet().stream()
                    .filter(each -> !before.containsKey(each.getKey()))
                    .map(each -> each.getValue().close()));
        }
    }
}
