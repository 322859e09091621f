package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.Keys;
import io.ballast.control.tools.importer.model.Values;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/** Whether a frontend logs its connections, and where. */
final class Logs {
    /** Connections are logged at the level {@code info}, which a target with one of these levels leaves out. */
    private static final Set<String> ABOVE_INFO = Keywords.of("emerg, alert, crit, err, warning, notice");

    private Logs() {}

    static Keys of(Proxy frontend, Globals globals) {
        List<Directive> targets = new ArrayList<>();
        for (Directive line : frontend.directives()) {
            if (line.is("no log")) {
                targets.clear();
            } else if (line.is("log") && !line.arguments().isEmpty()) {
                globals.translation.markRead(line);
                targets.addAll(line.argument(0).equals("global") ? globals.named("log") : List.of(line));
            }
        }
        boolean logs = false;
        for (Directive line : targets) {
            if (!takesConnections(line)) {
                globals.translation.notNeeded(line, "it gets no connections; Ballast logs to stderr");
            } else if (!line.arguments().isEmpty()) {
                globals.translation.logConnectionsTo(destination(line.argument(0)), line);
                logs = true;
            }
        }
        boolean onlyErrors = frontend.directives().stream().anyMatch(each -> each.is("option dontlog-normal"));
        return new Keys().put("log-connections", !logs ? "off" : onlyErrors ? "errors" : null);
    }

    /** The first level is the least severe that is sent, and a second one only relabels. */
    private static boolean takesConnections(Directive line) {
        return line.argumentsFrom(1).stream()
                .filter(word -> ABOVE_INFO.contains(word) || word.equals("info") || word.equals("debug"))
                .limit(1)
                .noneMatch(ABOVE_INFO::contains);
    }

    private static String destination(String target) {
        if (target.matches("stdout|stderr|(?:fd|ring)@.*")) {
            return "stdout";
        }
        if (target.matches("/.*|(?:unix|uxdg|uxst|abns)@.*") || target.contains("$")) {
            return "syslog";
        }
        return Values.syslog(
                target.startsWith("tcp") && target.contains("@") ? "syslog+tcp" : "syslog",
                target.substring(target.indexOf('@') + 1));
    }
}
