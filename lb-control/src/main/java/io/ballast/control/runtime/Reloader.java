package io.ballast.control.runtime;

import io.ballast.control.accesslog.AccessLog;
import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.ReloadResult;
import io.ballast.control.conductor.Conductor;
import io.ballast.control.conductor.Plan;
import io.ballast.control.conductor.Reconfigured;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.config.Config;
import io.ballast.control.config.ConfigException;
import io.ballast.control.config.Configs;
import io.ballast.control.config.Problem;
import io.ballast.control.log.Repeats;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Puts the file in force again, one reload at a time, on a thread that exists only meanwhile.
 *
 * <p>All that can fail comes first and can be undone: reading, resolving, binding, opening the log. The conductor's
 * acceptance is the point of no return.
 */
final class Reloader implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Reloader.class);
    private static final int MAX_WAITING = 16;

    private final Optional<Path> file;
    private final Config started;
    private final Front front;
    private final Conductor conductor;
    private final Resolver resolver;
    private final ThreadPoolExecutor thread = new ThreadPoolExecutor(
            0,
            1,
            1,
            TimeUnit.SECONDS,
            new ArrayBlockingQueue<>(MAX_WAITING),
            new DefaultThreadFactory("ballast-reload", true));
    private final CompletableFuture<?> accepting;
    private volatile Config inForce;

    /** No reload begins before {@code accepting} completes, which says that the start has served its listeners. */
    Reloader(
            Optional<Path> file,
            Config started,
            Front front,
            Conductor conductor,
            Resolver resolver,
            CompletableFuture<?> accepting) {
        this.file = file;
        this.started = started;
        this.inForce = started;
        this.front = front;
        this.conductor = conductor;
        this.resolver = resolver;
        this.accepting = accepting;
    }

    /** Never blocks. A refusal is an {@link ApiException} in the future. Either outcome is logged too. */
    CompletableFuture<ReloadResult> reload() {
        try {
            return CompletableFuture.supplyAsync(this::reloadAndLog, thread);
        } catch (RejectedExecutionException e) {
            return CompletableFuture.failedFuture(
                    new ApiException(Code.UNAVAILABLE, "too many reloads are waiting; try again"));
        }
    }

    /** Waits for the reloads that were asked for. */
    void awaitIdle() {
        CompletableFuture.runAsync(accepting::join, thread).join();
    }

    @Override
    public void close() {
        thread.shutdownNow();
    }

    private ReloadResult reloadAndLog() {
        try {
            ReloadResult result = apply(read());
            result.changes().forEach(change -> LOG.info("reload: {}", change));
            result.warnings().forEach(warning -> LOG.warn(Repeats.STATE_CHANGE, "reload: {}", warning));
            if (!result.needsRestart().isEmpty()) {
                LOG.warn(
                        Repeats.STATE_CHANGE,
                        "reload: only a restart changes {}",
                        String.join(", ", result.needsRestart()));
            }
            LOG.info("reloaded{}", result.changes().isEmpty() ? "; nothing changed" : "");
            return result;
        } catch (ApiException e) {
            e.error().problems().forEach(problem -> LOG.warn(Repeats.STATE_CHANGE, "reload: {}", problem));
            LOG.warn(Repeats.STATE_CHANGE, "reload: {}", e.getMessage());
            throw e;
        }
    }

    private Configs.Checked read() {
        accepting.join();
        if (front.shutdown().isRequested()) {
            throw new ApiException(Code.UNAVAILABLE, "the balancer is shutting down");
        }
        try {
            return Configs.fromFile(file.orElseThrow(() -> new ApiException(
                    Code.INVALID,
                    "this balancer runs without a file, so there is none to reload; start it with --config")));
        } catch (ConfigException e) {
            throw refusal(
                    Code.INVALID, e.problems().stream().map(Problem::toString).toList());
        }
    }

    private ReloadResult apply(Configs.Checked checked) {
        Config next = checked.config();
        List<String> warnings = new ArrayList<>();
        checked.warnings().forEach(warning -> warnings.add(warning.toString()));
        List<String> changes = new ArrayList<>(Differences.between(inForce, next));
        List<StartException> problems = new ArrayList<>();
        List<Plan> plans = resolver.resolve(plans(next), warnings::add);
        plans.forEach(plan -> StartException.objectionTo(plan).ifPresent(problems::add));
        front.kernel().prepare(plans, front.listeners()::hasPort, problems::add);
        Listeners.Proposal listeners = front.listeners().bind(next.services(), problems::add);
        boolean newLog = !next.accessLog().equals(inForce.accessLog());
        AccessLog log = null;
        try {
            log = newLog ? AccessLogs.open(next.accessLog()) : null;
        } catch (StartException e) {
            problems.add(e);
        }
        Reconfigured done;
        try {
            done = commit(plans, problems);
        } catch (RuntimeException e) {
            listeners.abandon();
            if (log != null) {
                log.close();
            }
            throw e;
        }
        inForce = next;
        if (newLog) {
            front.accessLogs().switchTo(log, front.dataPlane());
        }
        front.shutdown().setGrace(next.shutdownGrace());
        // The kernel takes an address before the proxy lets it go, so that no client finds it closed.
        front.kernel()
                .forward(conductor.view().services().stream()
                        .filter(each -> done.services().contains(each.service()))
                        .toList())
                .join();
        listeners.adopt();
        done.services().forEach(front.listeners()::serve);
        front.dataPlane().barrier().join();
        conductor.closeDropped().join();
        changes.addAll(done.droppedEdits());
        return new ReloadResult(changes, Differences.needingRestart(started, next), warnings);
    }

    /** A name that is followed already keeps its addresses, so a reload does not depend on DNS. */
    private List<Plan> plans(Config config) {
        Map<String, Plan> running = new HashMap<>();
        for (ServiceView service : conductor.view().services()) {
            running.put(service.config().name(), service.plan());
        }
        return config.services().stream()
                .map(Plan::of)
                .map(plan -> plan.withAddressesOf(running))
                .toList();
    }

    private Reconfigured commit(List<Plan> plans, List<StartException> problems) {
        if (!problems.isEmpty()) {
            boolean misconfigured =
                    problems.stream().anyMatch(problem -> problem.exitCode() == Code.INVALID.exitCode());
            throw refusal(
                    misconfigured ? Code.INVALID : Code.FAILED,
                    problems.stream()
                            .map(problem -> String.valueOf(problem.getMessage()))
                            .toList());
        }
        try {
            return conductor.reconfigure(plans).join();
        } catch (CompletionException e) {
            throw e.getCause() instanceof ApiException refusal ? refusal : e;
        }
    }

    private static ApiException refusal(Code code, List<String> problems) {
        return new ApiException(code, "the file was not reloaded, and nothing has changed", problems);
    }
}
