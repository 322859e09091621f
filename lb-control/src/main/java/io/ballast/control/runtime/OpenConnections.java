package io.ballast.control.runtime;

import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.BackendState;
import io.ballast.control.api.CloseRequest;
import io.ballast.control.api.CloseResult;
import io.ballast.control.api.ConnectionEntry;
import io.ballast.control.api.ConnectionList;
import io.ballast.control.conductor.BackendView;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.conductor.View;
import io.ballast.control.config.HostPort;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Eviction;
import io.ballast.dataplane.stats.OpenConnection;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Lists open connections, and closes those of a backend that is out of service. Any thread may call it. */
final class OpenConnections {
    private static final Logger LOG = LoggerFactory.getLogger(OpenConnections.class);
    private static final long MAX_CLOSE_SECONDS = TimeUnit.DAYS.toSeconds(24);
    private static final Executor SOON = CompletableFuture.delayedExecutor(50, TimeUnit.MILLISECONDS, Runnable::run);

    private final Front front;
    private final Supplier<View> views;
    private final Map<Backend, Eviction> evictions = new HashMap<>();
    private boolean watching;

    OpenConnections(Front front, Supplier<View> views) {
        this.front = front;
        this.views = views;
    }

    CompletableFuture<ConnectionList> list(@Nullable String service, @Nullable String backend, int limit) {
        View view = views.get();
        List<ServiceView> services = service == null ? view.services() : List.of(view.service(service));
        Set<Endpoint> endpoints = null;
        if (backend != null) {
            endpoints = find(services, backend).stream()
                    .map(each -> each.backend().endpoint())
                    .collect(Collectors.toUnmodifiableSet());
            if (endpoints.isEmpty()) {
                throw new ApiException(
                        Code.NOT_FOUND,
                        backend + " is not a backend of " + (service == null ? "any service" : service)
                                + "; 'ballast backend list' shows them");
            }
        }
        return front.connections(service, endpoints, limit)
                .thenApply(census -> new ConnectionList(
                        census.total(),
                        census.oldest().stream().map(OpenConnections::entry).toList()));
    }

    /** The backends at an address, or from a name, including those that are leaving. */
    List<Endpoint> backends(String service, String address) {
        return find(List.of(views.get().service(service)), address).stream()
                .map(each -> each.backend().endpoint())
                .toList();
    }

    /** Replaces an earlier order for the same backend. A backend that has left has nothing to close. */
    synchronized CloseResult close(CloseRequest request) {
        if (!(request.overSeconds() >= 0 && request.overSeconds() <= MAX_CLOSE_SECONDS)) {
            throw new ApiException(Code.INVALID, "over_seconds must be from 0 to " + MAX_CLOSE_SECONDS);
        }
        List<BackendView> subjects = find(List.of(views.get().service(request.service())), request.address());
        if (subjects.stream().anyMatch(each -> each.state() == BackendState.ENABLED)) {
            throw new ApiException(
                    Code.INVALID, request.address() + " is enabled; drain or remove it before closing its connections");
        }
        Duration over = Duration.ofMillis(Math.round(request.overSeconds() * 1e3));
        long closing = 0;
        for (BackendView subject : subjects) {
            Backend backend = subject.backend();
            closing += backend.active();
            LOG.info(
                    "{}: closing the connections of {} over {} ms",
                    request.service(),
                    backend.endpoint(),
                    over.toMillis());
            Eviction earlier = evictions.put(backend, front.closeConnections(backend, over));
            if (earlier != null) {
                earlier.cancel();
            }
        }
        if (!watching) {
            watch();
        }
        return new CloseResult(closing);
    }

    /** Stops closing the connections of backends that are enabled again. */
    synchronized void spareEnabled() {
        if (evictions.isEmpty()) {
            return;
        }
        for (ServiceView service : views.get().services()) {
            for (BackendView backend : service.backends()) {
                Eviction eviction = evictions.get(backend.backend());
                if (eviction != null && backend.state() == BackendState.ENABLED) {
                    eviction.cancel();
                }
            }
        }
        evictions.values().removeIf(Eviction::isOver);
    }

    /** Not every way to enable a backend passes through the API: SIGHUP does not. */
    private synchronized void watch() {
        spareEnabled();
        watching = !evictions.isEmpty();
        if (watching) {
            SOON.execute(this::watch);
        }
    }

    /** A name means the backends that came from it. */
    private static List<BackendView> find(List<ServiceView> services, String text) {
        HostPort address;
        try {
            address = HostPort.parseBackend(text);
        } catch (IllegalArgumentException e) {
            throw new ApiException(Code.INVALID, String.valueOf(e.getMessage()));
        }
        Endpoint literal = address.literal();
        return services.stream()
                .flatMap(service -> service.backends().stream())
                .filter(each -> literal == null
                        ? each.spec().written().equals(address)
                        : each.backend().endpoint().equals(literal))
                .toList();
    }

    private static ConnectionEntry entry(OpenConnection connection) {
        Endpoint backend = connection.backend();
        return new ConnectionEntry(
                connection.service(),
                connection.client().toString(),
                backend == null ? null : backend.toString(),
                connection.ageNs() == OpenConnection.UNKNOWN
                        ? null
                        : TimeUnit.NANOSECONDS.toMillis(connection.ageNs()) / 1e3,
                ifKnown(connection.bytesToBackend()),
                ifKnown(connection.bytesToClient()));
    }

    private static @Nullable Long ifKnown(long bytes) {
        return bytes == OpenConnection.UNKNOWN ? null : bytes;
    }
}
