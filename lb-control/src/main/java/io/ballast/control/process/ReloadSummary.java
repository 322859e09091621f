package io.ballast.control.process;

import io.ballast.control.api.ReloadResult;
import io.ballast.control.error.RefusalException;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * Words a reload's outcome for the timeline and the list of problems. Those reach the metrics port, which anyone may read, so they name
 * keys and lines but quote no value: a token may stand where Ballast does not know it for one.
 */
final class ReloadSummary {
    private static final Pattern PLACE = Pattern.compile("\\S+:\\d+(?=: )");

    private ReloadSummary() {}

    static String of(ReloadResult result) {
        return result.changes().isEmpty()
                ? "reloaded; nothing changed"
                : result.changes().stream()
                        .map(change -> change.replaceFirst("(?s) changed from .*", " changed"))
                        .collect(Collectors.joining("; ", "reloaded: ", ""));
    }

    /** As the rest of "the reload was refused". */
    static String of(RefusalException refusal) {
        String place = refusal.problems().stream()
                .limit(1)
                .flatMap(problem -> PLACE.matcher(problem).results().limit(1))
                .map(found -> " for a fault at " + found.group())
                .collect(Collectors.joining());
        return place + "; the log says why";
    }
}
