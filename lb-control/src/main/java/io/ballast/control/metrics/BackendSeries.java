package io.ballast.control.metrics;

import static io.ballast.control.metrics.MetricFamily.Kind.COUNTER;
import static io.ballast.control.metrics.MetricFamily.Kind.GAUGE;
import static io.ballast.control.metrics.MetricFamily.Kind.HISTOGRAM;
import static java.util.Objects.requireNonNull;

import io.ballast.control.api.BackendState;
import io.ballast.control.api.Ejection;
import io.ballast.control.api.Health;
import io.ballast.control.conductor.BackendView;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.conductor.View;
import io.ballast.control.health.RoleChecks;
import io.ballast.control.problems.Roles;
import io.ballast.dataplane.route.Service;
import io.ballast.dataplane.stats.BackendCounters;
import io.ballast.dataplane.stats.BackendError;
import io.ballast.dataplane.stats.SampleKind;
import io.ballast.dataplane.stats.StreamDirection;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.ToDoubleFunction;
import java.util.stream.Collectors;

/** The series of each backend. One exists exactly while the view lists its backend. */
final class BackendSeries {
    private static final Map<BackendError, Label> ERRORS = Label.ofEach("kind", BackendError.class);
    private static final Map<Ejection.Reason, Label> EJECTIONS = Label.ofEach("reason", Ejection.Reason.class);

    private record Row(ServiceView service, BackendView view, Label ofBackend, Label ofService) {
        BackendCounters totals() {
            return view.backend().counters();
        }

        /** The label's name must sort between the other two. */
        void write(SeriesWriter out, long value, Label label) {
            out.value((double) value, ofBackend, label, ofService);
        }
    }

    private BackendSeries() {}

    static List<MetricFamily<?>> of(View view, Latencies latencies, Roles roles, boolean withHistograms) {
        List<Row> all = new ArrayList<>();
        for (ServiceView service : view.services()) {
            Label ofService = ServiceSeries.label(service);
            for (BackendView each : service.backends()) {
                all.add(new Row(
                        service,
                        each,
                        Label.of("backend", each.backend().endpoint().toString()),
                        ofService));
            }
        }
        List<Row> proxied = all.stream()
                .filter(row -> ServiceSeries.isProxied(row.service()))
                .toList();
        List<Row> timed = withHistograms ? proxied : List.of();
        Set<Service> askingForRole = view.services().stream()
                .filter(service ->
                        RoleChecks.asksForRole(service.config().health().spec()))
                .map(ServiceView::service)
                .collect(Collectors.toSet());
        List<Row> withRole = all.stream()
                .filter(row -> askingForRole.contains(row.service().service()))
                .toList();
        return List.of(
                plain(Metric.BACKEND_OTHER_ROLE, GAUGE, withRole, row -> roles.isInOtherRole(row.view()) ? 1 : 0),
                plain(Metric.BACKEND_UP, GAUGE, all, row -> row.view().health() == Health.UP ? 1 : 0),
                plain(Metric.BACKEND_ENABLED, GAUGE, all, row -> row.view().state() == BackendState.ENABLED ? 1 : 0),
                plain(
                        Metric.BACKEND_WEIGHT,
                        GAUGE,
                        all,
                        row -> row.view().spec().settings().weight()),
                plain(
                        Metric.BACKEND_SHARE,
                        GAUGE,
                        all,
                        row -> row.service().shares().of(row.view().backend())),
                plain(
                        Metric.BACKEND_CONNECTIONS_ACTIVE,
                        GAUGE,
                        all,
                        row -> row.view().backend().active()),
                plain(Metric.BACKEND_CONNECTIONS, COUNTER, all, row ->
                        (double) row.totals().connected()),
                new MetricFamily<>(Metric.BACKEND_BYTES, COUNTER, all, BackendSeries::writeBytes),
                plain(Metric.BACKEND_CONNECT_FAILURES, COUNTER, proxied, row ->
                        (double) row.totals().failedDials()),
                new MetricFamily<>(Metric.BACKEND_ERRORS, COUNTER, proxied, BackendSeries::writeErrors),
                plain(Metric.BACKEND_EJECTED, GAUGE, proxied, row -> row.view().ejected() == null ? 0 : 1),
                new MetricFamily<>(Metric.BACKEND_EJECTIONS, COUNTER, proxied, BackendSeries::writeEjections),
                histogram(Metric.BACKEND_CONNECT_SECONDS, SampleKind.CONNECT, timed, latencies),
                histogram(Metric.BACKEND_RESPONSE_SECONDS, SampleKind.RESPONSE, timed, latencies));
    }

    private static void writeBytes(Row row, SeriesWriter out) {
        for (StreamDirection direction : ServiceSeries.directions(row.service())) {
            row.write(out, row.totals().bytes(direction), requireNonNull(ServiceSeries.DIRECTIONS.get(direction)));
        }
    }

    private static void writeErrors(Row row, SeriesWriter out) {
        ERRORS.forEach((error, label) -> row.write(out, row.totals().errors(error), label));
    }

    private static void writeEjections(Row row, SeriesWriter out) {
        if (row.service().config().failover().outliers().isPresent()) {
            EJECTIONS.forEach(
                    (reason, label) -> row.write(out, row.view().ejections().getOrDefault(reason, 0L), label));
        }
    }

    private static MetricFamily<?> plain(
            Metric metric, MetricFamily.Kind kind, List<Row> rows, ToDoubleFunction<Row> value) {
        return new MetricFamily<>(
                metric,
                kind,
                rows,
                (row, out) -> out.value(value.applyAsDouble(row), row.ofBackend(), row.ofService()));
    }

    private static MetricFamily<?> histogram(Metric metric, SampleKind kind, List<Row> rows, Latencies latencies) {
        return new MetricFamily<>(
                metric,
                HISTOGRAM,
                rows,
                (row, out) -> out.histogram(
                        latencies.distribution(kind, row.view().backend().id()), row.ofBackend(), row.ofService()));
    }
}
