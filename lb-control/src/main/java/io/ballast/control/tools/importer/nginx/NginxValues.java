package io.ballast.control.tools.importer.nginx;

import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Values;
import java.time.Duration;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** nginx's spellings of times and switches. */
final class NginxValues {
    private static final Pattern PART = Pattern.compile("\\G([0-9]{1,7})(ms|[smhdwMy]|$) *");

    private NginxValues() {}

    /** A time without a unit is in seconds. */
    static Duration time(String text) {
        Matcher part = PART.matcher(text);
        Duration total = Duration.ZERO;
        int end = -1;
        while (part.find()) {
            total = total.plus(unit(part.group(2)).multipliedBy(Long.parseLong(part.group(1))));
            end = part.end();
        }
        if (end != text.length()) {
            throw new NotCarried("its value is not a plain time");
        }
        return Values.shorter(total, Values.FOREVER);
    }

    static boolean isOn(Directive directive) {
        if (!directive.argument(0).matches("(?i)on|off")) {
            throw new NotCarried("its value is neither `on` nor `off`");
        }
        return directive.argument(0).equalsIgnoreCase("on");
    }

    /** Whether one of these directives switches the keyword on. */
    static boolean isOn(List<Directive> directives, String keyword) {
        return directives.stream()
                .anyMatch(each ->
                        each.is(keyword) && String.join(" ", each.arguments()).equalsIgnoreCase("on"));
    }

    /** Refuses a value that nginx works out for each connection. */
    static String fixed(String text) {
        if (text.contains("$")) {
            throw new NotCarried("its value has a variable");
        }
        return text;
    }

    /** A star, or no host, is every IPv4 address. */
    static String listenAddress(String text) {
        if (text.startsWith("unix:")) {
            throw new NotCarried("Ballast has no Unix listeners");
        }
        return fixed(text).replaceFirst("^(?:\\*:)?([0-9]+(?:-[0-9]+)?)$", "0.0.0.0:$1");
    }

    private static Duration unit(String name) {
        return switch (name) {
            case "ms" -> Duration.ofMillis(1);
            case "m" -> Duration.ofMinutes(1);
            case "h" -> Duration.ofHours(1);
            case "d" -> Duration.ofDays(1);
            case "w" -> Duration.ofDays(7);
            case "M", "y" -> Values.FOREVER;
            default -> Duration.ofSeconds(1);
        };
    }
}
