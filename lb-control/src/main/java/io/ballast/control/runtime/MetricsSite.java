package io.ballast.control.runtime;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.ballast.control.api.ApiError;
import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.Json;
import io.ballast.control.http.Reply;
import io.ballast.control.http.Request;
import io.ballast.control.http.Site;
import io.ballast.control.metrics.PageQuery;
import io.ballast.control.metrics.ReporterThread;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** The read-only TCP port. It has no way to reach the conductor. */
final class MetricsSite implements Site {
    private final ReporterThread reports;
    private final Supplier<Phase> phase;

    MetricsSite(ReporterThread reports, Supplier<Phase> phase) {
        this.reports = reports;
        this.phase = phase;
    }

    @Override
    public CompletableFuture<Reply> answer(Request request) {
        if (!request.method().equals("GET")) {
            ApiError error =
                    new ApiError(Code.METHOD_NOT_ALLOWED, "this port is read-only; edits go over control.sock");
            return completedFuture(refusal(error).withHeader("allow", "GET, HEAD"));
        }
        return switch (request.path()) {
            case "/metrics" ->
                reports.ask(reporter -> reporter.scrape(request.header("accept")))
                        .thenApply(text -> new Reply(200, Map.of("content-type", text.contentType()), text.pieces()));
            case "/healthz" -> completedFuture(Reply.text(200, "ok"));
            case "/readyz" -> completedFuture(readiness());
            case "/page/data" -> pageData(request);
            default -> completedFuture(PageFiles.at(request.path()).orElseThrow(MetricsSite::noSuchPage));
        };
    }

    @Override
    public Reply refusal(ApiError error) {
        return Reply.text(error.code().httpStatus(), error.message());
    }

    private CompletableFuture<Reply> pageData(Request request) {
        PageQuery query = PageQuery.parse(request.parameters());
        return reports.ask(reporter ->
                Reply.json(reporter.page(query, Json.name(phase.get()))).withHeader("cache-control", "no-store"));
    }

    private static ApiException noSuchPage() {
        return new ApiException(Code.NOT_FOUND, "no such page; there are /, /metrics, /healthz and /readyz");
    }

    private Reply readiness() {
        return switch (phase.get()) {
            case STARTING -> Reply.text(503, "starting");
            case READY -> Reply.text(200, "ready");
            case SHUTTING_DOWN -> Reply.text(503, "shutting down");
        };
    }
}
