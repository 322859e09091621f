package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Translation;
import io.ballast.control.tools.importer.model.Values;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** The rules of a frontend that choose a backend by the port that the client dialled. The first match wins. */
final class PortRoutes {
    private record Rule(Acls.Match ports, String backend) {
        boolean matches(int port) {
            return ports.values().stream().anyMatch(range -> contains(range, port)) != ports.negated();
        }
    }

    private final List<Rule> rules = new ArrayList<>();
    private final Translation translation;

    PortRoutes(Translation translation) {
        this.translation = translation;
    }

    void add(Acls.Match ports, String backend) {
        rules.add(new Rule(ports, backend));
    }

    boolean isEmpty() {
        return rules.isEmpty();
    }

    /** The port is as a listener spells it. A rule must be able to test it, or this throws {@link NotCarried}. */
    Optional<String> backendOf(String port) {
        for (Rule rule : rules) {
            translation.count(rule.ports().values().size());
            if (rule.matches(Values.number(port))) {
                return Optional.of(rule.backend());
            }
        }
        return Optional.empty();
    }

    private static boolean contains(String range, int port) {
        String[] ends = range.split(":", 2);
        return port >= Values.number(ends[0]) && port <= Values.number(ends[ends.length - 1]);
    }
}
