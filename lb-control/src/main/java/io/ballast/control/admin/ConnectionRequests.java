package io.ballast.control.admin;

import io.ballast.control.api.CloseRequest;
import io.ballast.control.api.CloseResult;
import io.ballast.control.api.ConnectionEntry;
import io.ballast.control.api.ConnectionList;
import io.ballast.control.conductor.BackendView;
import io.ballast.control.conductor.Conductor;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.conductor.View;
import io.ballast.control.config.BackendReference;
import io.ballast.control.error.RefusalException;
import io.ballast.control.error.RefusalException.Kind;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.forward.Forwarder;
import io.ballast.dataplane.stats.ConnectionQuery;
import io.ballast.dataplane.stats.OpenConnection;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Handles the API's requests to list open connections, and to close those of a backend. Never blocks. */
record ConnectionRequests(Conductor conductor, Forwarder forwarder) {
    private static final long MAX_CLOSE_SECONDS = TimeUnit.DAYS.toSeconds(24);

    CompletableFuture<ConnectionList> list(@Nullable String service, @Nullable String backend, int limit) {
        View view = conductor.view();
        List<ServiceView> services = service == null ? view.services() : List.of(view.service(service));
        Set<Endpoint> endpoints = null;
        if (backend != null) {
            endpoints = find(services, backend).stream()
                    .map(each -> each.backend().endpoint())
                    .collect(Collectors.toUnmodifiableSet());
            if (endpoints.isEmpty()) {
                throw new RefusalException(
                        Kind.NOT_FOUND,
                        backend + " is not a backend of " + (service == null ? "any service" : service)
                                + "; 'ballast backend list' shows them");
            }
        }
        return forwarder
                .connections(new ConnectionQuery(service, endpoints, limit))
                .thenApply(listing -> new ConnectionList(
                        listing.total(),
                        listing.oldest().stream().map(ConnectionRequests::entry).toList()));
    }

    /** The backends at an address, or from a name, including those that are leaving. */
    List<Endpoint> backends(String service, String address) {
        return find(List.of(conductor.view().service(service)), address).stream()
                .map(each -> each.backend().endpoint())
                .toList();
    }

    CompletableFuture<CloseResult> close(CloseRequest request) {
        if (!(request.overSeconds() >= 0 && request.overSeconds() <= MAX_CLOSE_SECONDS)) {
            throw new RefusalException(Kind.INVALID, "over_seconds must be from 0 to " + MAX_CLOSE_SECONDS);
        }
        Duration over = Duration.ofMillis(Math.round(request.overSeconds() * 1e3));
        return conductor
                .evict(
                        request.service(),
                        EditResolver.reference(conductor.view().service(request.service()), request.address()),
                        over)
                .thenApply(CloseResult::new);
    }

    private static List<BackendView> find(List<ServiceView> services, String text) {
        boolean isName =
                services.stream().anyMatch(service -> service.entryNamed(text).isPresent());
        List<BackendView> found = new ArrayList<>();
        for (ServiceView service : services) {
            Optional<BackendReference> address = isName
                    ? service.entryNamed(text)
                    : Optional.of(
                            services.size() == 1 ? EditResolver.reference(service, text) : EditResolver.parse(text));
            address.ifPresent(each -> service.backends().stream()
                    .filter(backend -> backend.isNamedBy(each))
                    .forEach(found::add));
        }
        return found;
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
