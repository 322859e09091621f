package io.ballast.control.process;

import io.ballast.control.admin.Reloader;
import io.ballast.control.api.ReloadResult;
import io.ballast.control.conductor.AppliedConfig;
import io.ballast.control.config.AccessLogTarget;
import io.ballast.control.config.CheckedConfig;
import io.ballast.control.config.Config;
import io.ballast.control.config.ConfigDiff;
import io.ballast.control.config.Configs;
import io.ballast.control.config.schema.ConfigException;
import io.ballast.control.config.schema.Problem;
import io.ballast.control.discovery.FirstLookups;
import io.ballast.control.error.RefusalException;
import io.ballast.control.error.RefusalException.Kind;
import io.ballast.control.events.Timeline;
import io.ballast.control.log.RepeatFilter;
import io.ballast.control.state.DesiredService;
import io.ballast.dataplane.concurrent.ThreadOwner;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Puts a configuration in force: the first at the start, and the file's at each reload. The conductor's acceptance is the
 * point of no return. The lifecycle's thread only.
 */
final class ConfigApplier {
    private static final Logger LOG = LoggerFactory.getLogger(ConfigApplier.class);

    private final ThreadOwner owner = new ThreadOwner();
    private final StartOptions options;
    private final Components components;

    private CheckedConfig inForce;
    private volatile @Nullable String reloadFailure;
    private CompletableFuture<?> committed = CompletableFuture.allOf();

    ConfigApplier(StartOptions options, Components components) {
        this.options = options;
        this.components = components;
        this.inForce = options.checked();
    }

    Config inForce() {
        return inForce.config();
    }

    /** The rest of "the last reload was refused", or null if it was not. Any thread. */
    @Nullable
    String reloadFailure() {
        return reloadFailure;
    }

    /** Prepares the first configuration, or throws its first problem. */
    PreparedConfig prepareFirst(List<DesiredService> services) {
        assert owner.isCurrent();
        PreparedConfig change = new PreparedConfig(components, new AccessLogTarget.Off(), inForce(), services);
        if (!change.problems().isEmpty()) {
            change.abort();
            throw change.problems().get(0);
        }
        return change;
    }

    void commit(PreparedConfig change, AppliedConfig applied) {
        committed = change.commit(applied);
    }

    /** Lets each service's clients in as soon as it has been checked enough. */
    @SuppressWarnings("FutureReturnValueIgnored") // The conductor logs its own failure.
    void acceptOnceChecked(AppliedConfig applied) {
        applied.servable()
                .forEach(servable ->
                        servable.thenAcceptBoth(committed, (service, done) -> components.forwarder.accept(service)));
    }

    /** Logs the outcome, whether it returns or throws. */
    ReloadResult reload() {
        assert owner.isCurrent();
        try {
            ReloadResult result = apply(read());
            reloadFailure = null;
            components.timeline.add(Timeline.Kind.RELOAD, null, ReloadSummary.of(result));
            result.changes().forEach(change -> LOG.info("reload: {}", change));
            result.warnings().forEach(warning -> LOG.warn(RepeatFilter.STATE_CHANGE, "reload: {}", warning));
            if (!result.needsRestart().isEmpty()) {
                LOG.warn(
                        RepeatFilter.STATE_CHANGE,
                        "reload: only a restart changes {}",
                        String.join(", ", result.needsRestart()));
            }
            LOG.info("reloaded{}", result.changes().isEmpty() ? "; nothing changed" : "");
            return result;
        } catch (RefusalException e) {
            e.problems().forEach(problem -> LOG.warn(RepeatFilter.STATE_CHANGE, "reload: {}", problem));
            LOG.warn(RepeatFilter.STATE_CHANGE, "reload: {}", e.getMessage());
            onReloadFailed(ReloadSummary.of(e));
            throw e;
        } catch (RuntimeException e) {
            LOG.error("the reload failed", e);
            onReloadFailed("; the log says why");
            throw e;
        }
    }

    private void onReloadFailed(String reason) {
        reloadFailure = reason;
        components.timeline.add(Timeline.Kind.RELOAD, null, "a reload was refused" + reason);
    }

    private CheckedConfig read() {
        Path file = options.file()
                .orElseThrow(() -> new RefusalException(
                        Kind.INVALID,
                        "this balancer runs without a file, so there is none to reload; start it with --config"));
        Supplier<CheckedConfig> reading = () -> {
            try {
                return Configs.fromFile(file);
            } catch (ConfigException e) {
                throw refusal(
                        Kind.INVALID,
                        e.problems().stream().map(Problem::toString).toList());
            }
        };
        return BoundedWaits.call(reading, late -> {}, "reading " + file);
    }

    /** It binds the new ports and frees them again, but does not open a new access log, whose reader would notice. */
    Reloader.Plan plan() {
        assert owner.isCurrent();
        CheckedConfig checked = read();
        List<String> warnings = new ArrayList<>();
        List<DesiredService> services = services(checked, warnings);
        PreparedConfig change =
                new PreparedConfig(components, checked.config().accessLog(), checked.config(), services);
        change.abort();
        refuseIfAny(change.problems());
        return new Reloader.Plan(
                new ReloadResult(
                        ConfigDiff.between(inForce, checked),
                        ConfigDiff.needingRestart(options.checked(), checked),
                        warnings),
                BoundedWaits.await(components.conductor.previewReload(services), BoundedWaits.LONG, "the dry run"));
    }

    /** An entry that is watched already keeps its backends, so a reload does not depend on the source. */
    private List<DesiredService> services(CheckedConfig checked, List<String> warnings) {
        checked.warnings().forEach(warning -> warnings.add(warning.toString()));
        int room = components.workers.budget().maxConnections();
        if (checked.config().maxConnections().orElse(0) > room) {
            warnings.add("max-connections is more than the descriptor limit allows, which is " + room
                    + "; raise that limit (ulimit -n)");
        }
        Map<String, DesiredService> running = components.conductor.view().inFile();
        List<FirstLookups.Completed> completed = components.lookups.complete(
                checked.config().services().stream()
                        .map(service -> DesiredService.of(service).withDiscoveredOf(running))
                        .toList(),
                warnings::add);
        List<String> emptied = completed.stream()
                .flatMap(each ->
                        Optional.ofNullable(running.get(each.service().name())).flatMap(each::whyEmpty).stream())
                .toList();
        if (!emptied.isEmpty()) {
            throw refusal(Kind.FAILED, emptied);
        }
        return completed.stream().map(FirstLookups.Completed::service).toList();
    }

    private ReloadResult apply(CheckedConfig checked) {
        Config next = checked.config();
        List<String> warnings = new ArrayList<>();
        List<String> changes = new ArrayList<>(ConfigDiff.between(inForce, checked));
        List<DesiredService> services = services(checked, warnings);
        PreparedConfig change = new PreparedConfig(components, inForce().accessLog(), next, services);
        // The new checks start before the reload is known to succeed, and an old one may still report afterwards.
        components.redactor = inForce.redactor().and(checked.redactor());
        AppliedConfig applied;
        try {
            applied = submit(services, change.problems());
        } catch (RuntimeException e) {
            change.abort();
            throw e;
        }

        inForce = checked;
        commit(change, applied);
        acceptOnceChecked(applied);
        BoundedWaits.awaitOrWarn(
                committed
                        .thenCompose(done -> components.workers.barrier())
                        .thenCompose(passed -> components.conductor.closeDropped()),
                "closing the removed services");
        changes.addAll(applied.droppedEdits());
        warnings.addAll(applied.warnings());
        return new ReloadResult(changes, ConfigDiff.needingRestart(options.checked(), checked), warnings);
    }

    /** The conductor has deadlines of its own for the store and the first checks, and the forwarders for their part. */
    private AppliedConfig submit(List<DesiredService> services, List<RefusalException> problems) {
        refuseIfAny(problems);
        try {
            return components.conductor.reconfigure(services).join();
        } catch (CompletionException e) {
            throw e.getCause() instanceof RefusalException refusal ? refusal : e;
        }
    }

    private static void refuseIfAny(List<RefusalException> problems) {
        if (!problems.isEmpty()) {
            boolean invalid = problems.stream().anyMatch(problem -> problem.kind() == Kind.INVALID);
            throw refusal(
                    invalid ? Kind.INVALID : Kind.FAILED,
                    problems.stream().map(RefusalException::getMessage).toList());
        }
    }

    private static RefusalException refusal(Kind kind, List<String> problems) {
        return new RefusalException(kind, "the file was not reloaded, and nothing has changed", problems);
    }
}
