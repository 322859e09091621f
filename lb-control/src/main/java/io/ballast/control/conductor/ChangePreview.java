package io.ballast.control.conductor;

import io.ballast.control.api.EditPreview;
import io.ballast.control.api.ServicePreview;
import java.util.ArrayList;
import java.util.List;

/**
 * The dry runs of one change, one for each service that it reaches. The conductor hands it to one other thread.
 */
public final class ChangePreview {
    private final boolean changed;
    private final List<String> sentences;
    private final List<String> warnings;
    private final List<DryRun> dryRuns;

    /** {@code sentences} say what the edits would do, or for a reload, which edits it would drop. */
    public record Result(
            boolean changed, List<String> sentences, List<String> warnings, List<ServicePreview> services) {
        /** For edits of one service. */
        public EditPreview ofOneService() {
            return new EditPreview(
                    true,
                    changed,
                    String.join("\n", sentences),
                    warnings,
                    services.get(0).moved(),
                    services.get(0).shares());
        }
    }

    ChangePreview(boolean changed, List<String> sentences, List<String> warnings, List<DryRun> dryRuns) {
        this.changed = changed;
        this.sentences = sentences;
        this.warnings = warnings;
        this.dryRuns = dryRuns;
    }

    /** This can take seconds. */
    public Result evaluate() {
        List<String> all = new ArrayList<>(warnings);
        List<ServicePreview> services =
                dryRuns.stream().map(each -> each.evaluate(dryRuns.size(), all)).toList();
        return new Result(changed, sentences, all.stream().distinct().toList(), services);
    }
}
