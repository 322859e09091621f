package io.ballast.control.conductor;

import io.ballast.control.api.EditPreview;
import io.ballast.control.api.ShareChange;
import io.ballast.control.state.ResolvedEdit;
import io.ballast.dataplane.route.Backend;
import io.ballast.dataplane.route.Router;
import io.ballast.dataplane.route.Snapshot;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Works out what a valid edit would change, without making it. The conductor hands it to one other thread, which does the heavy work. */
public final class DryRun {
    private static final int SAMPLES = 250_000;
    private static final long SAMPLING_LIMIT_NS = TimeUnit.SECONDS.toNanos(5);

    private final ResolvedEdit edit;
    private final SnapshotInputs before;
    private final SnapshotInputs after;
    private final SnapshotBuilder builder;
    private final boolean endsEjection;
    private final List<String> warnings;

    DryRun(
            ResolvedEdit edit,
            SnapshotInputs before,
            SnapshotInputs after,
            SnapshotBuilder builder,
            boolean endsEjection,
            List<String> warnings) {
        this.edit = edit;
        this.before = before;
        this.after = after;
        this.builder = builder;
        this.endsEjection = endsEjection;
        this.warnings = warnings;
    }

    /** Builds the tables that the edit would, and compares them with those of today. This can take seconds. */
    public EditPreview evaluate() {
        Snapshot old = builder.build(before);
        Snapshot next = builder.build(after);
        List<Snapshot> oldViews = before.desired().views(old);
        List<Snapshot> nextViews = after.desired().views(next);
        List<ShareChange> shares = shares(new Shares(oldViews), new Shares(nextViews));
        double moved = IntStream.range(0, oldViews.size())
                .mapToDouble(i -> moved(oldViews.get(i), nextViews.get(i)))
                .max()
                .orElse(0);
        List<String> all = new ArrayList<>(warnings);
        if (!next.inUse().isServing()) {
            all.add(edit.service() + " would have no serving backend, so its new connections would "
                    + EditReports.withoutBackend(after.desired(), "be closed at once"));
        }
        boolean changed =
                endsEjection || !after.desired().edits().equals(before.desired().edits());
        return new EditPreview(true, changed, changed ? edit.propose() : edit.describe(false), all, moved, shares);
    }

    private double moved(Snapshot old, Snapshot next) {
        double least = leastMoved(shares(new Shares(List.of(old)), new Shares(List.of(next))));
        return after.desired().config().balancing().algorithm().movesUneditedFlows()
                        && !old.inUse().table().equals(next.inUse().table())
                ? Math.max(least, sampleMoved(old, next))
                : least;
    }

    private List<ShareChange> shares(Shares old, Shares next) {
        return Stream.concat(before.targets(), after.targets())
                .map(target -> target.backend())
                .distinct()
                .map(backend -> new ShareChange(backend.endpoint().toString(), old.of(backend), next.of(backend)))
                .toList();
    }

    /** Exact where flows move only to or from the edited backend, which is so whenever the table stays. */
    private static double leastMoved(List<ShareChange> shares) {
        double gained = 0;
        double lost = 0;
        for (ShareChange share : shares) {
            gained += Math.max(0, share.after() - share.before());
            lost += Math.max(0, share.before() - share.after());
        }
        return Math.min(1, Math.max(gained, lost));
    }

    private static double sampleMoved(Snapshot old, Snapshot next) {
        Router router = new Router();
        SplittableRandom hashes = new SplittableRandom(0);
        long startNs = System.nanoTime();
        int moved = 0;
        int samples = 0;
        do {
            long hash = hashes.nextLong();
            Backend home = router.home(old, hash);
            moved += Objects.equals(home, router.home(next, hash)) ? 0 : 1;
        } while (++samples < SAMPLES && System.nanoTime() - startNs < SAMPLING_LIMIT_NS);
        return (double) moved / samples;
    }
}
