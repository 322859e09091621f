package io.ballast.control.runtime;

import io.ballast.control.config.LocatedAddress;
import io.ballast.control.config.ServiceConfig;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.DataPlane;
import io.ballast.dataplane.Listener;
import io.ballast.dataplane.route.Service;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The services' bound addresses. Any thread may call it. */
final class Listeners implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Listeners.class);

    private final DataPlane dataPlane;
    private final Map<String, List<Listener>> byService = new HashMap<>();
    private boolean closed;

    Listeners(DataPlane dataPlane) {
        this.dataPlane = dataPlane;
    }

    /** Clients wait in the backlog from now until {@link #serve}. */
    void bind(ServiceConfig service) throws StartException {
        for (LocatedAddress address : service.listen()) {
            try {
                add(service.name(), dataPlane.bind(Endpoint.of(Addresses.toBind(address))));
            } catch (IOException e) {
                throw Addresses.cannotListen(address, e, "choose another");
            }
        }
    }

    synchronized void serve(Service service) {
        if (!closed) {
            byService.getOrDefault(service.name(), List.of()).forEach(listener -> listener.serve(service));
            endpoints(service.name()).forEach(endpoint -> LOG.info("{}: listening on {}", service.name(), endpoint));
        }
    }

    synchronized List<Endpoint> endpoints(String service) {
        return byService.getOrDefault(service, List.of()).stream()
                .map(Listener::endpoint)
                .toList();
    }

    /** Returns once no worker accepts any more. */
    @Override
    public void close() {
        CompletableFuture.allOf(beginClosing()).join();
    }

    private synchronized void add(String service, Listener listener) {
        byService.computeIfAbsent(service, name -> new ArrayList<>()).add(listener);
    }

    private synchronized CompletableFuture<?>[] beginClosing() {
        if (closed) {
            return new CompletableFuture<?>[0];
        }
        closed = true;
        return byService.values().stream()
                .flatMap(List::stream)
                .map(Listener::close)
                .toArray(CompletableFuture<?>[]::new);
    }
}
