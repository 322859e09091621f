package io.ballast.control.admin;

import io.ballast.control.api.ApiError;
import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.CloseRequest;
import io.ballast.control.api.ConnectionList;
import io.ballast.control.api.EditRequest;
import io.ballast.control.api.Json;
import io.ballast.control.api.ReloadResult;
import io.ballast.control.api.Routes;
import io.ballast.control.api.Status;
import io.ballast.control.conductor.Conductor;
import io.ballast.control.discovery.FirstLookups;
import io.ballast.control.error.RefusalException;
import io.ballast.control.error.RefusalException.Kind;
import io.ballast.control.fleet.Fleet;
import io.ballast.control.http.HttpHandler;
import io.ballast.control.http.Reply;
import io.ballast.control.http.Request;
import io.ballast.control.metrics.Reporter;
import io.ballast.control.metrics.ReporterThread;
import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.forward.Forwarder;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Routes the control API's requests to their handlers. It is served on the Unix socket alone. */
public final class ControlApi implements HttpHandler, AutoCloseable {
    private final Conductor conductor;
    private final EditRequests edits;
    private final ConnectionRequests connections;
    private final WhatIfQueries whatIf;
    private final Supplier<CompletableFuture<ReloadResult>> reload;
    private final Function<Reporter, Status> status;
    private final ReporterThread reports;

    private final Map<String, Route> routes = Map.of(
            Routes.STATUS,
            get(this::status, Routes.SERVICE_PARAMETER),
            Routes.BACKENDS,
            get(this::backends, Routes.SERVICE_PARAMETER, Routes.BACKEND_PARAMETER),
            Routes.ROUTE,
            get(
                    this::route,
                    Routes.SERVICE_PARAMETER,
                    Routes.CLIENT_PARAMETER,
                    Routes.TO_PARAMETER,
                    Routes.SERVER_NAME_PARAMETER),
            Routes.CONNECTIONS,
            get(this::connections, Routes.SERVICE_PARAMETER, Routes.BACKEND_PARAMETER, Routes.LIMIT_PARAMETER),
            Routes.CLOSE_CONNECTIONS,
            post(this::closeConnections),
            Routes.EDITS,
            post(this::edit, Routes.DRY_RUN_PARAMETER),
            Routes.STORED_EDITS,
            get(request -> storedEdits()),
            Routes.CLEAR_EDITS,
            post(this::clearEdits, Routes.DRY_RUN_PARAMETER),
            Routes.RELOAD,
            post(this::reload),
            Routes.FLEET,
            get(request -> fleet()));

    public ControlApi(
            Conductor conductor,
            Forwarder forwarder,
            FirstLookups lookups,
            Optional<Fleet> fleet,
            ReporterThread reports,
            Supplier<CompletableFuture<ReloadResult>> reload,
            Function<Reporter, Status> status) {
        this.conductor = conductor;
        this.edits = new EditRequests(conductor, lookups, fleet);
        this.connections = new ConnectionRequests(conductor, forwarder);
        this.whatIf = new WhatIfQueries(conductor::view, forwarder::addresses);
        this.reports = reports;
        this.reload = reload;
        this.status = status;
    }

    @Override
    public void close() {
        whatIf.close();
    }

    @Override
    public CompletableFuture<Reply> answer(Request request) {
        Route route = routes.get(request.path());
        if (route == null) {
            List<String> paths = routes.keySet().stream().sorted().toList();
            throw new RefusalException(Kind.NOT_FOUND, "no such route; the routes are " + String.join(", ", paths));
        }
        if (!route.method().equals(request.method())) {
            ApiError error = new ApiError(Code.METHOD_NOT_ALLOWED, request.path() + " takes " + route.method());
            return CompletableFuture.completedFuture(refusal(error).withHeader("allow", route.method()));
        }
        request.parameters().forEach((name, values) -> {
            if (!route.parameters().contains(name)) {
                throw new RefusalException(
                        Kind.INVALID, request.path() + " has no parameter '" + name + "'; leave it out");
            }
            if (values.size() > 1) {
                throw new RefusalException(Kind.INVALID, "the parameter '" + name + "' is repeated; give it once");
            }
        });
        return route.handler().apply(request);
    }

    @Override
    public Reply refusal(ApiError error) {
        return Reply.json(error);
    }

    private CompletableFuture<Reply> status(Request request) {
        String service = optional(request, Routes.SERVICE_PARAMETER);
        if (service == null) {
            return reports.ask(status.andThen(Reply::json));
        }
        String known = conductor.view().service(service).config().name();
        return reports.ask(status.andThen(all -> Reply.json(all.only(known))));
    }

    private CompletableFuture<Reply> backends(Request request) {
        // Counts fall as connections are handed over, and a waiting drain would take the backend for empty.
        conductor.refuseDuringTakeover();
        String address = optional(request, Routes.BACKEND_PARAMETER);
        if (address == null) {
            String service = optional(request, Routes.SERVICE_PARAMETER);
            return reports.ask(reporter -> Reply.json(reporter.backends(service)));
        }
        String service = required(request, Routes.SERVICE_PARAMETER);
        // A name that was removed may resolve elsewhere by now, while its backends are still leaving.
        List<Endpoint> present = connections.backends(service, address);
        return edits.subjects(service, address)
                .thenApply(endpoints -> Stream.concat(endpoints.stream(), present.stream())
                        .map(Endpoint::toString)
                        .toList())
                .thenCompose(addresses -> reports.ask(reporter -> Reply.json(reporter.backends(service).stream()
                        .filter(backend -> addresses.contains(backend.address()))
                        .toList())));
    }

    private CompletableFuture<Reply> connections(Request request) {
        String limit = Objects.requireNonNullElse(
                optional(request, Routes.LIMIT_PARAMETER), Integer.toString(ConnectionList.DEFAULT_LIMIT));
        if (!limit.matches("[0-9]{1,9}") || Integer.parseInt(limit) > ConnectionList.MAX_LIMIT) {
            throw new RefusalException(
                    Kind.INVALID, "limit must be a whole number from 0 to " + ConnectionList.MAX_LIMIT);
        }
        return connections
                .list(
                        optional(request, Routes.SERVICE_PARAMETER),
                        optional(request, Routes.BACKEND_PARAMETER),
                        Integer.parseInt(limit))
                .thenApply(Reply::json);
    }

    private CompletableFuture<Reply> closeConnections(Request request) {
        return connections
                .close(Json.readRequest(request.body(), CloseRequest.class))
                .thenApply(Reply::json);
    }

    private CompletableFuture<Reply> edit(Request request) {
        EditRequest edit = Json.readRequest(request.body(), EditRequest.class);
        return isDryRun(request)
                ? edits.dryRun(edit).thenCompose(whatIf::evaluate).thenApply(Reply::json)
                : edits.submit(edit).thenApply(Reply::json);
    }

    private CompletableFuture<Reply> storedEdits() {
        return CompletableFuture.completedFuture(Reply.json(conductor.view().editSummaries()));
    }

    private CompletableFuture<Reply> fleet() {
        return edits.nodes().thenApply(Reply::json);
    }

    private CompletableFuture<Reply> clearEdits(Request request) {
        refuseBody(request);
        return edits.clear(isDryRun(request)).thenApply(Reply::json);
    }

    private CompletableFuture<Reply> reload(Request request) {
        refuseBody(request);
        return reload.get().thenApply(Reply::json);
    }

    private CompletableFuture<Reply> route(Request request) {
        return whatIf.route(
                        required(request, Routes.SERVICE_PARAMETER),
                        required(request, Routes.CLIENT_PARAMETER),
                        optional(request, Routes.TO_PARAMETER),
                        optional(request, Routes.SERVER_NAME_PARAMETER))
                .thenApply(Reply::json);
    }

    private static boolean isDryRun(Request request) {
        return switch (Objects.requireNonNullElse(optional(request, Routes.DRY_RUN_PARAMETER), "false")) {
            case "false" -> false;
            case "true" -> true;
            default -> throw new RefusalException(Kind.INVALID, Routes.DRY_RUN_PARAMETER + " must be true or false");
        };
    }

    /** An option in a body would otherwise be ignored. */
    private static void refuseBody(Request request) {
        if (!request.body().isBlank()) {
            throw new RefusalException(Kind.INVALID, request.path() + " takes no body; leave it out");
        }
    }

    private static @Nullable String optional(Request request, String parameter) {
        List<String> values = request.parameters().get(parameter);
        return values == null ? null : values.get(0);
    }

    private static String required(Request request, String parameter) {
        String value = optional(request, parameter);
        if (value == null) {
            throw new RefusalException(
                    Kind.INVALID, request.path() + " needs the parameter '" + parameter + "'; add it");
        }
        return value;
    }

    private static Route get(Function<Request, CompletableFuture<Reply>> handler, String... parameters) {
        return new Route("GET", Set.of(parameters), handler);
    }

    private static Route post(Function<Request, CompletableFuture<Reply>> handler, String... parameters) {
        return new Route("POST", Set.of(parameters), handler);
    }

    private record Route(String method, Set<String> parameters, Function<Request, CompletableFuture<Reply>> handler) {}
}
