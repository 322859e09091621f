package io.ballast.control.cli;

import io.ballast.control.api.BackendEntry;
import io.ballast.control.api.BackendState;
import io.ballast.control.api.CloseRequest;
import io.ballast.control.api.CloseResult;
import io.ballast.control.api.DrainResult;
import io.ballast.control.api.EditRequest;
import io.ballast.control.api.EditResult;
import io.ballast.control.api.Routes;
import io.ballast.control.simulate.ProgressLine;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/** A {@code drain} or {@code remove} that goes on until the backend is empty. */
final class Drain {
    private static final List<String> OPTIONS = List.of("--wait", "--timeout", "--close-over");
    private static final long POLL_NS = TimeUnit.MILLISECONDS.toNanos(200);

    /** How long after the end of {@code --close-over} a busy worker may take over its last reset. */
    private static final long CLOSE_SLACK_NS = TimeUnit.SECONDS.toNanos(10);

    private static final long TAKEOVER_PATIENCE_NS = TimeUnit.SECONDS.toNanos(30);

    private final ControlClient client;
    private final EditRequest request;
    private final Optional<Duration> timeout;
    private final Optional<Duration> closeOver;
    private final Query listing;

    /** The backends that the address stands for, as last seen. One that has left drops out. */
    private List<BackendEntry> backends = List.of();

    Drain(ControlClient client, EditRequest request, Arguments arguments) {
        this.client = client;
        this.request = request;
        this.timeout = arguments.duration("--timeout");
        this.closeOver = arguments.duration("--close-over");
        this.listing = new Query(Routes.BACKENDS).with(Routes.SERVICE_PARAMETER, request.service());
    }

    static void declare(CommandSyntax syntax) {
        syntax.flag("--wait", "Return once the backend has no connections. Exit with 1 if it still has some.");
        syntax.option("--timeout", "DURATION", "Wait at most this long for connections to end by themselves.");
        syntax.option(
                "--close-over",
                "DURATION",
                "Reset the connections that remain, spread over this time: after --timeout, or else at once.");
    }

    /** The first option given that asks for a wait. */
    static Optional<String> askedBy(Arguments arguments) {
        return OPTIONS.stream().filter(arguments::has).findFirst();
    }

    void run(boolean json, Terminal terminal) {
        // A name is looked up once, because it may mean nothing by the time its backends have left.
        Query subjects = new Query(Routes.BACKENDS)
                .with(Routes.SERVICE_PARAMETER, request.service())
                .with(Routes.BACKEND_PARAMETER, request.address());
        backends = client.getList(subjects.toString(), BackendEntry.class);
        EditResult edit = client.post(Routes.EDITS, request, EditResult.class);
        if (!json) {
            terminal.print(edit.message());
            FleetCommand.print(edit.fleet(), terminal);
            edit.warnings().forEach(terminal::warn);
        }
        await(timeout.map(Duration::toNanos).orElse(closeOver.isPresent() ? 0 : Long.MAX_VALUE), "waiting for ");
        if (closeOver.isPresent() && isWorthWaiting()) {
            long closing = close(closeOver.get());
            if (!json) {
                terminal.print(subject() + ": closing " + Figures.count(closing, "connection"));
            }
            await(closeOver.get().toNanos() + CLOSE_SLACK_NS, "closing ");
        }
        conclude(edit, json, terminal);
    }

    private void await(long patienceNs, String activity) {
        long startNs = System.nanoTime();
        try (ProgressLine progress = new ProgressLine()) {
            while (true) {
                // The clock is read first, so that the wait ends only on counts from after the deadline.
                long waitedNs = System.nanoTime() - startNs;
                look();
                if (!isWorthWaiting() || waitedNs >= patienceNs) {
                    return;
                }
                progress.show(activity + Figures.count(active(), "connection") + " ("
                        + Figures.age(TimeUnit.NANOSECONDS.toSeconds(waitedNs)) + ")");
                LockSupport.parkNanos(Math.min(POLL_NS, patienceNs - waitedNs));
            }
        }
    }

    private void look() {
        List<String> addresses = backends.stream().map(BackendEntry::address).toList();
        backends = list().stream()
                .filter(backend -> addresses.contains(backend.address()))
                .toList();
    }

    /** A takeover makes the counts unavailable for a moment, and the wait goes on with the new process. */
    private List<BackendEntry> list() {
        for (long startNs = System.nanoTime(); ; LockSupport.parkNanos(POLL_NS)) {
            try {
                return client.getList(listing.toString(), BackendEntry.class);
            } catch (Failure e) {
                if (e.exitCode() != Failure.FAILED || System.nanoTime() - startNs > TAKEOVER_PATIENCE_NS) {
                    throw e;
                }
            }
        }
    }

    private long close(Duration over) {
        long closing = 0;
        for (BackendEntry backend : backends) {
            CloseRequest order = new CloseRequest(request.service(), backend.address(), over.toMillis() / 1e3);
            closing += client.post(Routes.CLOSE_CONNECTIONS, order, CloseResult.class)
                    .closing();
        }
        return closing;
    }

    private void conclude(EditResult edit, boolean json, Terminal terminal) {
        boolean empty = active() == 0 && !isEnabled();
        String outcome;
        if (isEnabled()) {
            outcome = subject() + " was enabled again meanwhile, so it takes connections";
        } else if (empty) {
            outcome = subject()
                    + (edit.fleet() == null ? " is empty" : " is empty on this node; repeat the command on the others");
        } else {
            outcome = subject() + " still has " + Figures.count(active(), "connection") + "; repeat the command to wait"
                    + (closeOver.isPresent() ? " longer" : " longer, or add --close-over DURATION to close the rest");
        }
        if (json) {
            terminal.printJson(
                    new DrainResult(edit.changed(), outcome, edit.warnings(), empty, active(), edit.fleet()));
        } else if (empty) {
            terminal.print(outcome);
        }
        if (!empty) {
            throw new Failure(Failure.FAILED, outcome);
        }
    }

    private boolean isWorthWaiting() {
        return active() > 0 && !isEnabled();
    }

    private boolean isEnabled() {
        return backends.stream().anyMatch(backend -> backend.state() == BackendState.ENABLED);
    }

    private long active() {
        return backends.stream().mapToLong(BackendEntry::active).sum();
    }

    private String subject() {
        return request.service() + ": " + request.address();
    }
}
