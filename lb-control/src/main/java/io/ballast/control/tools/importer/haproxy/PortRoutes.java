package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Translation;
import io.ballast.control.tools.importer.model.Values;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.IntPredicate;

/** The rules of a frontend that choose a backend by the port that the client dialled. The first match wins. */
final class PortRoutes {
    private record Rule(IntPredicate ports, int rangeCount, String backend) {}

    private final List<Rule> rules = new ArrayList<>();
    private final Translation translation;

    PortRoutes(Translation translation) {
        this.translation = translation;
    }

    void add(Acls.Match ports, String backend) {
        IntPredicate listed = HaproxyValues.inRanges(ports.values(), ":");
        rules.add(new Rule(
                ports.negated() ? listed.negate() : listed, ports.values().size(), backend));
    }

    boolean isEmpty() {
        return rules.isEmpty();
    }

    /** Empty if no rule matches. Throws {@link NotCarried} if there is a rule and the port is a variable. */
    Optional<String> backendOf(String port) {
        for (Rule rule : rules) {
            translation.count(rule.rangeCount());
            if (rule.ports().test(Values.number(port))) {
                return Optional.of(rule.backend());
            }
        }
        return Optional.empty();
    }
}
