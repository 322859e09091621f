package io.ballast.control.metrics;

import io.ballast.control.api.BackendState;
import io.ballast.control.api.Ejection;
import io.ballast.control.api.FleetNode;
import io.ballast.control.api.Health;
import io.ballast.control.api.Json;
import io.ballast.control.conductor.BackendView;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.conductor.View;
import io.ballast.control.tls.TlsSpecs;
import io.ballast.dataplane.model.DirectStatus;
import io.ballast.dataplane.model.KernelStatus;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.stats.BackendError;
import io.ballast.dataplane.stats.EndReason;
import io.ballast.dataplane.stats.SampleKind;
import io.ballast.dataplane.stats.ServiceCounters;
import io.ballast.dataplane.stats.StreamDirection;
import io.prometheus.metrics.model.snapshots.CounterSnapshot;
import io.prometheus.metrics.model.snapshots.CounterSnapshot.CounterDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot.GaugeDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot.HistogramDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.InfoSnapshot;
import io.prometheus.metrics.model.snapshots.InfoSnapshot.InfoDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.MetricSnapshot;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** One scrape's values, in the Prometheus client's model. A series exists exactly while the view lists its service or backend. */
final class Series {
    private final Map<Metric, List<CounterDataPointSnapshot>> counters = new EnumMap<>(Metric.class);
    private final Map<Metric, List<GaugeDataPointSnapshot>> gauges = new EnumMap<>(Metric.class);
    private final Map<Metric, List<HistogramDataPointSnapshot>> histograms = new EnumMap<>(Metric.class);
    private final Latencies latencies;
    private final Format format;

    private Series(Latencies latencies, Format format) {
        this.format = format;
        this.latencies = latencies;
    }

    static MetricSnapshots collect(View view, Latencies latencies, ProcessReadings process, Format format) {
        Series series = new Series(latencies, format);
        view.services().forEach(series::addService);
        series.counter(Metric.LATENCY_SAMPLES_DROPPED, Labels.EMPTY, process.droppedSamples());
        series.counter(Metric.ACCESS_LOG_DROPPED, Labels.EMPTY, process.droppedAccessLines());
        series.gauge(Metric.CONFIG_RELOAD_OK, Labels.EMPTY, process.lastReloadWorked() ? 1 : 0);
        series.gauge(Metric.CONNECTIONS_LIMIT, Labels.EMPTY, process.connectionLimit());
        series.gauge(Metric.BUFFERED_BYTES, Labels.EMPTY, (double) process.bufferedBytes());
        Optional.ofNullable(process.kernel())
                .ifPresent(kernel -> series.addKernel(kernel, process.lastKernelUpdateNs()));
        Optional.ofNullable(process.direct()).ifPresent(series::addDirect);
        Optional.ofNullable(process.fleet()).ifPresent(series::addFleet);

        List<MetricSnapshot> all = new ArrayList<>(ProcessSeries.collect());
        all.addAll(JvmSeries.collect());
        all.add(new InfoSnapshot(
                Metric.BUILD.metadata(), List.of(new InfoDataPointSnapshot(Labels.of("version", process.version())))));
        series.counters.forEach((metric, points) -> all.add(new CounterSnapshot(metric.metadata(), points)));
        series.gauges.forEach((metric, points) -> all.add(new GaugeSnapshot(metric.metadata(), points)));
        series.histograms.forEach((metric, points) -> all.add(new HistogramSnapshot(metric.metadata(), points)));
        return new MetricSnapshots(all);
    }

    private void addKernel(KernelStatus kernel, long lastUpdateNs) {
        gauge(Metric.KERNEL_OK, Labels.EMPTY, kernel.problem() == null ? 1 : 0);
        counter(Metric.KERNEL_RESTORATIONS, Labels.EMPTY, kernel.restorations());
        gauge(Metric.KERNEL_UPDATE_SECONDS, Labels.EMPTY, (double) lastUpdateNs / 1e9);
        Optional.ofNullable(kernel.conntrackEntries())
                .ifPresent(entries -> gauge(Metric.CONNTRACK_ENTRIES, Labels.EMPTY, entries.doubleValue()));
        Optional.ofNullable(kernel.conntrackLimit())
                .ifPresent(limit -> gauge(Metric.CONNTRACK_LIMIT, Labels.EMPTY, limit.doubleValue()));
    }

    private void addDirect(DirectStatus direct) {
        gauge(Metric.DIRECT_OK, Labels.EMPTY, direct.problem() == null ? 1 : 0);
        counter(Metric.DIRECT_RESTORATIONS, Labels.EMPTY, direct.restorations());
        gauge(Metric.DIRECT_FLOWS, Labels.EMPTY, direct.flows());
        gauge(Metric.DIRECT_FLOWS_LIMIT, Labels.EMPTY, direct.maxFlows());
        counter(Metric.DIRECT_UNREMEMBERED_PACKETS, Labels.EMPTY, direct.unremembered());
    }

    private static List<StreamDirection> directions(ServiceView view) {
        return view.config().forwarding().mode().seesReplies()
                ? List.of(StreamDirection.values())
                : List.of(StreamDirection.TO_BACKEND);
    }

    private void addFleet(FleetReadings fleet) {
        gauge(Metric.FLEET_OK, Labels.EMPTY, fleet.membership().problem() == null ? 1 : 0);
        gauge(Metric.FLEET_REVISION, Labels.EMPTY, (double) fleet.membership().revision());
        counter(Metric.FLEET_RESTORATIONS, Labels.EMPTY, fleet.restorations());
        for (FleetNode node : fleet.nodes()) {
            if (node.node().equals(fleet.membership().node())) {
                gauge(Metric.FLEET_NODES, Labels.EMPTY, fleet.nodes().size());
                node.services().forEach((service, table) -> {
                    for (FleetNode.Reason reason : FleetNode.Reason.values()) {
                        gauge(
                                Metric.FLEET_DISAGREES,
                                Labels.of("service", service, "reason", Json.name(reason)),
                                table.disagrees().contains(reason) ? 1 : 0);
                    }
                });
            }
        }
    }

    private void addService(ServiceView view) {
        Labels labels = Labels.of("service", view.config().name());
        ServiceCounters totals = view.service().counters();
        boolean proxied = !view.config().forwarding().mode().isInKernel();
        for (EndReason reason :
                proxied ? List.of(EndReason.values()) : List.of(EndReason.DENIED, EndReason.NO_BACKEND)) {
            counter(Metric.CONNECTIONS_CLOSED, labels.add("reason", reason.label()), totals.closed(reason));
        }
        for (StreamDirection direction : directions(view)) {
            counter(Metric.BYTES, labels.add("direction", Json.name(direction)), totals.bytes(direction));
        }
        counter(Metric.CONNECTIONS, labels, totals.accepted());
        gauge(Metric.CONNECTIONS_ACTIVE, labels, (double) totals.active());
        gauge(Metric.TABLE_BUILD_SECONDS, labels, (double) view.tableBuildNs() / 1e9);
        gauge(Metric.TABLE_GENERATION, labels, (double) view.generation());
        gauge(Metric.SERVICE_SERVING_BACKENDS, labels, (double) view.servingBackends());
        view.sources()
                .forEach(source -> gauge(
                        Metric.DISCOVERY_OK, labels.add("source", source.source()), source.problem() == null ? 1 : 0));
        view.config()
                .links()
                .certified()
                .forEach((use, context) ->
                        gauge(Metric.CERTIFICATE_EXPIRY_TIMESTAMP_SECONDS, labels.add("use", use), (double)
                                TlsSpecs.expiry(context.value().spec())
                                        .orElseThrow()
                                        .getEpochSecond()));
        if (proxied) {
            counter(Metric.RETRIES, labels, totals.retries());
            counter(Metric.SPILLS, labels, totals.spills());
            gauge(Metric.CONNECTIONS_QUEUED, labels, view.service().queue().size());
            histogram(
                    Metric.QUEUE_SECONDS,
                    labels,
                    SampleKind.QUEUE,
                    view.service().id());
            histogram(
                    Metric.CONNECTION_DURATION_SECONDS,
                    labels,
                    SampleKind.DURATION,
                    view.service().id());
        }
        for (BackendView each : view.backends()) {
            Backend backend = each.backend();
            Labels named = labels.add("backend", backend.endpoint().toString());
            addBackend(each, named, view.shares().of(backend), directions(view));
            if (proxied) {
                counter(
                        Metric.BACKEND_CONNECT_FAILURES,
                        named,
                        backend.counters().failedDials());
                histogram(Metric.BACKEND_CONNECT_SECONDS, named, SampleKind.CONNECT, backend.id());
                histogram(Metric.BACKEND_RESPONSE_SECONDS, named, SampleKind.RESPONSE, backend.id());
                addErrors(each, named, view.config().failover().outliers().isPresent());
            }
        }
    }

    private void addErrors(BackendView view, Labels labels, boolean mayBeEjected) {
        for (BackendError error : BackendError.values()) {
            counter(
                    Metric.BACKEND_ERRORS,
                    labels.add("kind", Json.name(error)),
                    view.backend().counters().errors(error));
        }
        gauge(Metric.BACKEND_EJECTED, labels, view.ejected() == null ? 0 : 1);
        for (Ejection.Reason reason : mayBeEjected ? List.of(Ejection.Reason.values()) : List.<Ejection.Reason>of()) {
            counter(
                    Metric.BACKEND_EJECTIONS,
                    labels.add("reason", Json.name(reason)),
                    view.ejections().getOrDefault(reason, 0L));
        }
    }

    private void addBackend(BackendView view, Labels labels, double share, List<StreamDirection> directions) {
        Backend backend = view.backend();
        gauge(Metric.BACKEND_UP, labels, view.health() == Health.UP ? 1 : 0);
        gauge(Metric.BACKEND_ENABLED, labels, view.state() == BackendState.ENABLED ? 1 : 0);
        gauge(Metric.BACKEND_WEIGHT, labels, view.spec().settings().weight());
        gauge(Metric.BACKEND_SHARE, labels, share);
        gauge(Metric.BACKEND_CONNECTIONS_ACTIVE, labels, backend.active());
        counter(Metric.BACKEND_CONNECTIONS, labels, backend.counters().connected());
        for (StreamDirection direction : directions) {
            counter(
                    Metric.BACKEND_BYTES,
                    labels.add("direction", Json.name(direction)),
                    backend.counters().bytes(direction));
        }
    }

    private void counter(Metric metric, Labels labels, long value) {
        add(counters, metric, new CounterDataPointSnapshot((double) value, labels, null, 0));
    }

    private void gauge(Metric metric, Labels labels, double value) {
        add(gauges, metric, new GaugeDataPointSnapshot(value, labels, null));
    }

    private void histogram(Metric metric, Labels labels, SampleKind kind, int subjectId) {
        Distribution samples = latencies.distribution(kind, subjectId);
        add(
                histograms,
                metric,
                format == Format.PROTOBUF ? samples.toNativePoint(labels) : samples.toClassicPoint(labels));
    }

    private static <P> void add(Map<Metric, List<P>> points, Metric metric, P point) {
        points.computeIfAbsent(metric, first -> new ArrayList<>()).add(point);
    }
}
