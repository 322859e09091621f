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
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;

/** The control API. It is served on the Unix socket alone. */
final class ControlSite implements Site {
    private final Editor editor;
    private final ReporterThread reports;
    private final Function<Reporter, Status> status;
    private final Map<String, Route> routes = Map.of(
            Routes.STATUS, new Route("GET", Set.of(), request -> status()),
            Routes.BACKENDS, new Route("GET", Set.of(Routes.SERVICE_PARAMETER), this::backends),
            Routes.EDITS, new Route("POST", Set.of(), this::edit));

    ControlSite(Editor editor, ReporterThread reports, Function<Reporter, Status> status) {
        this.editor = editor;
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
        List<String> service = request.parameters().get(Routes.SERVICE_PARAMETER);
        return reports.ask(reporter -> Reply.json(reporter.backends(service == null ? null : service.get(0))));
    }

    private CompletableFuture<Reply> edit(Request request) {
        return editor.submit(Json.readRequest(request.body(), EditRequest.class))
                .thenApply(Reply::json);
    }

    private record Route(String method, Set<String> parameters, Function<Request, CompletableFuture<Reply>> handler) {}
}
