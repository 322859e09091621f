package io.ballast.control.metrics;

import io.ballast.control.api.ActiveProblem;
import io.ballast.control.api.ActiveProblem.Severity;
import io.ballast.control.api.Event;
import io.ballast.control.api.Membership;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.conductor.View;
import io.ballast.control.events.Timeline;
import io.ballast.control.metrics.PageData.Detail;
import io.ballast.control.problems.Roles;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.agrona.concurrent.NanoClock;
import org.jspecify.annotations.Nullable;

/**
 * Answers the polls of the status page. Searching, sorting and paging happen here, so that a reply stays small. The reporter's thread
 * owns it.
 */
final class PageReport {
    static final int MOST_PROBLEMS = 20;
    static final int MOST_EVENTS = 30;

    private final PageServices services;
    private final PageBackends backends;
    private final Timeline timeline;
    private final NanoClock clock;
    private final long startNs;

    PageReport(Latencies latencies, Timeline timeline, NanoClock clock) {
        this.services = new PageServices(latencies);
        this.backends = new PageBackends(latencies);
        this.timeline = timeline;
        this.clock = clock;
        this.startNs = clock.nanoTime();
    }

    PageData of(
            PageQuery query,
            View view,
            List<ActiveProblem> problems,
            Roles roles,
            String phase,
            @Nullable Membership fleet) {
        long nowNs = clock.nanoTime();
        boolean isOverview = query.service().isEmpty();
        Set<String> inView = view.services().stream()
                .filter(each -> isOverview
                        ? query.filter().isEmpty() || PageServices.matches(query, each, roles)
                        : each.config().name().equals(query.service()))
                .map(each -> each.config().name())
                .collect(Collectors.toSet());
        // The problems of the whole balancer show in every view.
        List<ActiveProblem> ofView = problems.stream()
                .filter(each -> each.service() == null || inView.contains(each.service()))
                .toList();
        Detail shown = view.services().stream()
                .filter(each -> each.config().name().equals(query.service()))
                .findFirst()
                .map(each -> detail(query, each, roles, nowNs))
                .orElse(null);
        long critical = problems.stream()
                .filter(each -> each.severity() == Severity.CRITICAL)
                .count();
        return new PageData(
                phase,
                TimeUnit.NANOSECONDS.toMillis(nowNs - startNs),
                System.currentTimeMillis(),
                fleet,
                critical,
                problems.size() - critical,
                ofView.size(),
                ofView.stream().limit(MOST_PROBLEMS).toList(),
                isOverview ? services.overview(query, view, problems, roles, nowNs) : null,
                shown,
                events(query));
    }

    void forgetUnwatched() {
        services.forgetUnwatched(clock.nanoTime());
        backends.forgetUnwatched(clock.nanoTime());
    }

    private Detail detail(PageQuery query, ServiceView service, Roles roles, long nowNs) {
        return services.detail(service, backends.list(query, service, roles, nowNs), nowNs);
    }

    private List<Event> events(PageQuery query) {
        return timeline.after(0, query.service().isEmpty() ? null : query.service()).events().stream()
                .filter(event -> query.matches(Stream.of(event.message())))
                .sorted(Comparator.comparingLong(Event::number).reversed())
                .limit(MOST_EVENTS)
                .toList();
    }
}
