package io.ballast.control.runtime;

import io.ballast.control.api.ApiError;
import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.EditRequest;
import io.ballast.control.api.Json;
import io.ballast.control.api.Routes;
import io.ballast.control.api.Status;
import io.ballast.control.http.Reply;
import io.ballast.control.http.Request;
import io.ballast.control.http.Site;
import io.ballast.control.metrics.Reporter;
import io.ballast.control.metrics.ReporterThread;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The control API. It is served on the Unix socket alone. */
final class ControlSite implements Site {
    private final Editor editor;
    private final Forecaster forecaster;
    private final ReporterThread reports;
    private final Function<Reporter, Status> status;
    private final Map<String, Route> routes = Map.of(
            Routes.STATUS, new Route("GET", Set.of(), request -> status()),
            Routes.BACKENDS, new Route("GET", Set.of(Routes.SERVICE_PARAMETER), this::backends),
            Routes.EDITS, new Route("POST", Set.of(Routes.DRY_RUN_PARAMETER), this::edit),
            Routes.ROUTE,
                    new Route(
                            "GET",
                            Set.of(Routes.SERVICE_PARAMETER, Routes.CLIENT_PARAMETER, Routes.TO_PARAMETER),
                            this::route));

    ControlSite(Editor editor, Forecaster forecaster, ReporterThread reports, Function<Reporter, Status> status) {
        this.editor = editor;
        this.forecaster = forecaster;
        this.reports = reports;
        this.status = status;
    }

    @Override
    public CompletableFuture<Reply> answer(Request request) {
        Route route = routes.get(request.path());
        if (route == null) {
            List<String> paths = routes.keySet().stream().sorted().toList();
            throw new ApiException(Code.NOT_FOUND, "no such route; the routes are " + String.join(", ", paths));
        }
        if (!route.method().equals(request.method())) {
            ApiError error = new ApiError(Code.METHOD_NOT_ALLOWED, request.path() + " takes " + route.method());
            return CompletableFuture.completedFuture(refusal(error).withHeader("allow", route.method()));
        }
        request.parameters().forEach((name, values) -> {
            if (!route.parameters().contains(name)) {
                throw new ApiException(Code.INVALID, request.path() + " has no parameter '" + name + "'; leave it out");
            }
            if (values.size() > 1) {
                throw new ApiException(Code.INVALID, "the parameter '" + name + "' is repeated; give it once");
            }
        });
        return route.handler().apply(request);
    }

    @Override
    public Reply refusal(ApiError error) {
        return Reply.json(error);
    }

    private CompletableFuture<Reply> status() {
        return reports.ask(status.andThen(Reply::json));
    }

    private CompletableFuture<Reply> backends(Request request) {
        String service = optional(request, Routes.SERVICE_PARAMETER);
        return reports.ask(reporter -> Reply.json(reporter.backends(service)));
    }

    private CompletableFuture<Reply> edit(Request request) {
        EditRequest edit = Json.readRequest(request.body(), EditRequest.class);
        return switch (Objects.requireNonNullElse(optional(request, Routes.DRY_RUN_PARAMETER), "false")) {
            case "false" -> editor.submit(edit).thenApply(Reply::json);
            case "true" ->
                editor.rehearse(edit).thenCompose(forecaster::evaluate).thenApply(Reply::json);
            default -> throw new ApiException(Code.INVALID, Routes.DRY_RUN_PARAMETER + " must be true or false");
        };
    }

    private CompletableFuture<Reply> route(Request request) {
        return forecaster
                .route(
                        required(request, Routes.SERVICE_PARAMETER),
                        required(request, Routes.CLIENT_PARAMETER),
                        optional(request, Routes.TO_PARAMETER))
                .thenApply(Reply::json);
    }

    private static @Nullable String optional(Request request, String parameter) {
        List<String> values = request.parameters().get(parameter);
        return values == null ? null : values.get(0);
    }

    private static String required(Request request, String parameter) {
        String value = optional(request, parameter);
        if (value == null) {
            throw new ApiException(Code.INVALID, request.path() + " needs the parameter '" + parameter + "'; add it");
        }
        return value;
    }

    private record Route(String method, Set<String> parameters, Function<Request, CompletableFuture<Reply>> handler) {}
}
