package io.ballast.control.metrics;

import static java.util.Objects.requireNonNull;

import io.ballast.control.api.HealthChange;
import io.ballast.control.api.Json;
import io.ballast.control.conductor.BackendView;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.conductor.View;
import io.ballast.control.metrics.PageData.Condition;
import io.ballast.control.metrics.PageData.Detail;
import io.ballast.control.metrics.PageData.Latency;
import io.ballast.control.metrics.PageData.Row;
import io.ballast.control.metrics.PageData.Tab;
import io.ballast.control.metrics.PageData.Traffic;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.stats.BackendCounters;
import io.ballast.dataplane.stats.ServiceCounters;
import io.ballast.dataplane.stats.StreamDirection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;

/** Answers one poll of the status page. Filtering, ordering and paging happen here, so that the reply stays small. */
final class PageReport {
    static final int PAGE_SIZE = 25;

    private static final int BUCKETS_PER_OCTAVE = 3;

    private final Latencies latencies;
    private final PageQuery query;

    PageReport(Latencies latencies, PageQuery query) {
        this.latencies = latencies;
        this.query = query;
    }

    PageData of(View view, String phase, long uptimeMs) {
        List<ServiceView> services = view.services();
        Detail shown = services.stream()
                .filter(each -> each.config().name().equals(query.service()))
                .findFirst()
                .or(() -> services.stream().findFirst())
                .map(this::detail)
                .orElse(null);
        return new PageData(
                phase, uptimeMs, services.stream().map(PageReport::tab).toList(), shown);
    }

    private static Tab tab(ServiceView service) {
        Map<String, Integer> conditions = new HashMap<>();
        service.backends().forEach(each -> conditions.merge(Json.name(condition(each)), 1, Integer::sum));
        return new Tab(service.config().name(), conditions);
    }

    private Detail detail(ServiceView service) {
        List<BackendView> matching = service.backends().stream()
                .filter(this::matches)
                .sorted(Comparator.comparing(PageReport::condition))
                .toList();
        int page = Math.min(query.page(), Math.max(0, matching.size() - 1) / PAGE_SIZE);
        return new Detail(
                service.config().name(),
                service.config().balancing().algorithm().toString(),
                service.config().policy().key().toString(),
                service.config().forwarding().mode().isInKernel(),
                service.sources().stream()
                        .flatMap(source -> Stream.ofNullable(source.problem())
                                .map(problem -> source.source() + " is failing: " + problem.reason() + "."))
                        .toList(),
                traffic(service),
                latency(latencies.recentResponses(service.backends())),
                matching.size(),
                page,
                PAGE_SIZE,
                matching.stream()
                        .skip((long) page * PAGE_SIZE)
                        .limit(PAGE_SIZE)
                        .map(each -> row(service, each))
                        .toList());
    }

    private boolean matches(BackendView view) {
        return query.filter().isEmpty()
                || String.join(
                                "\n",
                                view.backend().endpoint().toString(),
                                Objects.toString(view.name(), ""),
                                Objects.toString(view.source(), ""),
                                view.health().name(),
                                view.state().name(),
                                condition(view).name(),
                                Objects.toString(view.healthReason(), ""))
                        .toLowerCase(Locale.ROOT)
                        .contains(query.filter());
    }

    private Row row(ServiceView service, BackendView view) {
        Backend backend = view.backend();
        BackendCounters counters = backend.counters();
        HealthChange change = view.healthChange();
        return new Row(
                backend.endpoint().toString(),
                view.name(),
                view.source(),
                condition(view),
                Json.name(view.state()),
                condition(view) == Condition.EJECTED
                        ? requireNonNull(view.ejected()).evidence()
                        : view.healthReason(),
                change == null ? null : System.currentTimeMillis() - change.epochMs(),
                view.spec().settings().weight(),
                view.spec().settings().priority(),
                view.slowStart(),
                service.shares().of(backend),
                new Traffic(
                        backend.active(),
                        counters.connected(),
                        counters.failedDials(),
                        counters.bytes(StreamDirection.TO_BACKEND),
                        counters.bytes(StreamDirection.TO_CLIENT)),
                latency(latencies.recentResponses(backend.id())));
    }

    private static Traffic traffic(ServiceView service) {
        ServiceCounters counters = service.service().counters();
        return new Traffic(
                counters.active(),
                counters.accepted(),
                service.backends().stream()
                        .mapToLong(each -> each.backend().counters().failedDials())
                        .sum(),
                counters.bytes(StreamDirection.TO_BACKEND),
                counters.bytes(StreamDirection.TO_CLIENT));
    }

    private static Latency latency(RecentSamples.Sum samples) {
        return new Latency(
                samples.percentileSeconds(50),
                samples.percentileSeconds(99),
                BUCKETS_PER_OCTAVE,
                samples.counts(BUCKETS_PER_OCTAVE));
    }

    private static Condition condition(BackendView view) {
        return switch (view.health()) {
            case DOWN -> Condition.DOWN;
            case UNKNOWN -> Condition.UNKNOWN;
            case UP ->
                switch (view.state()) {
                    case LEAVING -> Condition.LEAVING;
                    case DRAINING -> Condition.DRAINING;
                    case ENABLED -> view.ejected() == null ? Condition.UP : Condition.EJECTED;
                };
        };
    }
}
