package io.ballast.control.problems;

import io.ballast.control.conductor.BackendView;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Collectors;

/** Lists backends in a sentence of bounded length. */
final class BackendNames {
    private static final int MOST_NAMED = 3;

    private BackendNames() {}

    /** As in "db1 at 10.0.0.1:5432 (connection refused), and 4 more". */
    static String of(List<BackendView> backends, Function<BackendView, String> remark) {
        String named = backends.stream()
                .limit(MOST_NAMED)
                .map(each -> (each.name() == null ? "" : each.name() + " at ")
                        + each.backend().endpoint() + " (" + remark.apply(each) + ")")
                .collect(Collectors.joining(", "));
        return backends.size() > MOST_NAMED ? named + ", and " + (backends.size() - MOST_NAMED) + " more" : named;
    }
}
