package io.ballast.control.config.schema;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** Collects what is wrong, so that one attempt shows all of it. */
public final class Report {
    public static final int MAX_PROBLEMS = 100;

    /** A set, because every use of an alias repeats the faults of its anchor. */
    private final Set<Problem> problems;

    private final List<Problem> warnings;
    private final String prefix;

    public Report() {
        this(new LinkedHashSet<>(), new ArrayList<>(), "");
    }

    private Report(Set<Problem> problems, List<Problem> warnings, String prefix) {
        this.problems = problems;
        this.warnings = warnings;
        this.prefix = prefix;
    }

    /** The same report, whose messages now name the key that they are about. */
    public Report about(String key) {
        return new Report(problems, warnings, key + ": ");
    }

    public Report aboutNoKey() {
        return new Report(problems, warnings, "");
    }

    public void refuse(Origin origin, String message) {
        if (problems.size() <= MAX_PROBLEMS) {
            boolean flagNamesTheKey = origin.line() == 0;
            problems.add(new Problem(origin, flagNamesTheKey ? message : prefix + message));
        }
    }

    public void warn(Origin origin, String message) {
        warnings.add(new Problem(origin, message));
    }

    /** Returns the warnings, if there is nothing worse. */
    public List<Problem> conclude() throws ConfigException {
        if (problems.isEmpty()) {
            return List.copyOf(warnings);
        }
        List<Problem> inOrder = new ArrayList<>(problems);
        inOrder.sort(Comparator.comparingInt(problem -> problem.origin().line()));
        if (inOrder.size() > MAX_PROBLEMS) {
            Origin file = new Origin(inOrder.get(MAX_PROBLEMS).origin().source(), 0);
            inOrder.set(MAX_PROBLEMS, new Problem(file, "there are more problems; fix these first"));
        }
        throw new ConfigException(inOrder);
    }
}
