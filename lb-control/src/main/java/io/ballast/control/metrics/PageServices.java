package io.ballast.control.metrics;

import io.ballast.control.api.ActiveProblem;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.conductor.View;
import io.ballast.control.config.ServiceConfig;
import io.ballast.control.metrics.CounterGrowth.Growth;
import io.ballast.control.metrics.PageData.Detail;
import io.ballast.control.metrics.PageData.Identity;
import io.ballast.control.metrics.PageData.Latency;
import io.ballast.control.metrics.PageData.Listing;
import io.ballast.control.metrics.PageData.Refusals;
import io.ballast.control.metrics.PageData.ServiceRow;
import io.ballast.control.problems.Roles;
import io.ballast.dataplane.route.Target;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.ServiceCounters;
import io.ballast.dataplane.stats.StreamDirection;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Makes the page's overview of the services, and the figures of one. The reporter's thread owns it. */
final class PageServices {
    static final Duration RATE_STEP = Duration.ofSeconds(3);

    private static final int MOST_MATCHES = 3;

    /** The ends of a client that never got a backend. */
    private static final List<EndReason> REFUSALS = List.of(
            EndReason.NO_BACKEND,
            EndReason.QUEUE_TIMEOUT,
            EndReason.CONNECT_FAILED,
            EndReason.LOCAL_ERROR,
            EndReason.SERVICE_LIMIT,
            EndReason.LOOP,
            EndReason.DENIED,
            EndReason.CLIENT_LIMIT,
            EndReason.CLIENT_RATE,
            EndReason.NO_ROUTE,
            EndReason.HELLO_TIMEOUT,
            EndReason.TLS_FAILED,
            EndReason.HEADER_MISSING,
            EndReason.HEADER_MALFORMED,
            EndReason.HEADER_OVERSIZED,
            EndReason.HEADER_TIMEOUT);

    /** In a reading, the refusals follow the three counters of the rates. */
    private static final int FIRST_REFUSAL = CounterGrowth.BYTES + 1;

    private record Item(
            ServiceView view,
            @Nullable ActiveProblem worst,
            @Nullable Growth growth,
            List<String> matchingBackends) {
        String name() {
            return view.config().name();
        }

        @Nullable
        Double rate(int counter) {
            return growth == null ? null : growth.perSecond(counter);
        }
    }

    private final Latencies latencies;
    private final CounterGrowth growth = new CounterGrowth(RATE_STEP);

    PageServices(Latencies latencies) {
        this.latencies = latencies;
    }

    /** {@code problems} have the worst first. */
    Listing<ServiceRow> overview(PageQuery query, View view, List<ActiveProblem> problems, Roles roles, long nowNs) {
        Map<@Nullable String, ActiveProblem> worst = new HashMap<>();
        problems.forEach(problem -> worst.putIfAbsent(problem.service(), problem));
        List<Item> matching = new ArrayList<>();
        for (ServiceView service : view.services()) {
            Growth grown = read(service, nowNs);
            ActiveProblem problem = worst.get(service.config().name());
            boolean itself = query.filter().isEmpty() || query.matches(words(identity(service.config())));
            List<String> backends = itself ? List.of() : matchingBackends(query, service, roles);
            if (itself || !backends.isEmpty()) {
                matching.add(new Item(service, problem, grown, backends));
            }
        }
        return query.list(view.services().size(), sort(query, matching), this::row);
    }

    Detail detail(ServiceView service, PageBackends.Result backends, long nowNs) {
        ServiceCounters counters = service.service().counters();
        Growth grown = read(service, nowNs);
        List<Refusals> refused = new ArrayList<>();
        for (int index = 0; index < REFUSALS.size(); index++) {
            long total = counters.closed(REFUSALS.get(index));
            if (total > 0) {
                refused.add(new Refusals(
                        REFUSALS.get(index).label(),
                        total,
                        grown == null ? null : grown.perSecond(FIRST_REFUSAL + index)));
            }
        }
        return new Detail(
                identity(service.config()),
                service.config().balancing().algorithm().toString(),
                service.config().policy().key().toString(),
                service.sources(),
                backends.conditions(),
                service.servingBackends(),
                priorityInUse(service),
                service.service().queue().size(),
                new PageData.Traffic(
                        counters.active(),
                        counters.accepted(),
                        counters.bytes(StreamDirection.TO_BACKEND),
                        counters.bytes(StreamDirection.TO_CLIENT)),
                grown == null ? null : grown.toRates(),
                refused,
                Latency.of(latencies.recentResponses(service.backends())),
                backends.listing());
    }

    void forgetUnwatched(long nowNs) {
        growth.forgetUnwatched(nowNs);
    }

    private List<Item> sort(PageQuery query, List<Item> items) {
        return switch (query.sort()) {
            case "name" -> query.sort(items, Comparator.comparing(Item::name));
            case "mode" ->
                query.sort(
                        items,
                        Comparator.comparing(
                                item -> item.view().config().forwarding().mode().toString()));
            case "serving" ->
                query.sortByFigure(items, item -> (double) item.view().servingBackends());
            case "open" ->
                query.sortByFigure(
                        items, item -> (double) item.view().service().counters().active());
            case "new" -> query.sortByFigure(items, item -> item.rate(CounterGrowth.CONNECTIONS));
            case "refused" -> query.sortByFigure(items, item -> item.rate(CounterGrowth.FAILURES));
            case "bytes" -> query.sortByFigure(items, item -> item.rate(CounterGrowth.BYTES));
            case "p50" -> query.sortByFigure(items, item -> responses(item).percentileSeconds(50));
            case "p99" -> query.sortByFigure(items, item -> responses(item).percentileSeconds(99));
            default ->
                query.sort(
                        items,
                        Comparator.comparing(
                                item -> item.worst() == null
                                        ? null
                                        : item.worst().severity(),
                                Comparator.nullsLast(Comparator.naturalOrder())));
        };
    }

    private ServiceRow row(Item item) {
        ServiceView view = item.view();
        ActiveProblem worst = item.worst();
        return new ServiceRow(
                identity(view.config()),
                worst == null ? null : worst.severity(),
                worst == null ? null : worst.cause(),
                view.servingBackends(),
                view.backends().size(),
                view.service().counters().active(),
                view.service().queue().size(),
                item.growth() == null ? null : item.growth().toRates(),
                Latency.of(responses(item)),
                item.matchingBackends());
    }

    private RecentSamples.Sum responses(Item item) {
        return latencies.recentResponses(item.view().backends());
    }

    private @Nullable Growth read(ServiceView service, long nowNs) {
        ServiceCounters counters = service.service().counters();
        long[] reading = new long[FIRST_REFUSAL + REFUSALS.size()];
        reading[CounterGrowth.CONNECTIONS] = counters.accepted();
        reading[CounterGrowth.BYTES] =
                counters.bytes(StreamDirection.TO_BACKEND) + counters.bytes(StreamDirection.TO_CLIENT);
        for (int index = 0; index < REFUSALS.size(); index++) {
            reading[FIRST_REFUSAL + index] = counters.closed(REFUSALS.get(index));
            reading[CounterGrowth.FAILURES] += reading[FIRST_REFUSAL + index];
        }
        return growth.read(service.service().id(), nowNs, reading);
    }

    static boolean matches(PageQuery query, ServiceView service, Roles roles) {
        return query.matches(words(identity(service.config())))
                || !matchingBackends(query, service, roles).isEmpty();
    }

    private static List<String> matchingBackends(PageQuery query, ServiceView service, Roles roles) {
        return service.backends().stream()
                .filter(each -> query.matches(PageBackends.words(each, PageBackends.condition(each, roles))))
                .limit(MOST_MATCHES)
                .map(each -> (each.name() == null ? "" : each.name() + " at ")
                        + each.backend().endpoint())
                .toList();
    }

    private static @Nullable Integer priorityInUse(ServiceView service) {
        if (service.desired().priorities().size() < 2) {
            return null;
        }
        return service.service().snapshot().inUse().targets().stream()
                .filter(Target::serving)
                .map(target -> service.desired().backends().get(target.backend().endpoint()))
                .filter(Objects::nonNull)
                .map(spec -> spec.settings().priority())
                .findFirst()
                .orElse(null);
    }

    private static Identity identity(ServiceConfig config) {
        return new Identity(
                config.name(),
                config.listen().stream()
                        .map(address -> address.value().toString())
                        .toList(),
                config.links().names(),
                config.forwarding().mode().toString(),
                config.forwarding().protocol().toString());
    }

    private static Stream<@Nullable String> words(Identity service) {
        return Stream.of(
                        List.of(service.name(), service.forwarding(), service.protocol()),
                        service.listen(),
                        service.serverNames())
                .flatMap(List::stream);
    }
}
