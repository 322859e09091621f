package io.ballast.control.tools.importer.haproxy;

import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Values;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** HAProxy's spellings of times and addresses. */
final class HaproxyValues {
    private static final Pattern TIME = Pattern.compile("([0-9]{1,10})(us|ms|s|m|h|d|)");
    /** A host, and a port or a range if there is one. A variable may stand in either, and has a colon of its own. */
    private static final Pattern ADDRESS = Pattern.compile("(.*):([+-]?[0-9][0-9-]*+|\\$\\{env:[^}]*+}|)");

    /** {@code port} is empty if there is none. The host of a Unix socket is its path. */
    record Address(String host, String port) {
        boolean isSocket() {
            return host.startsWith("/");
        }

        String withPort(String number) {
            boolean ipv6 = host.contains(":") && !host.contains("${") && !host.startsWith("[");
            return (ipv6 ? "[" + host + "]" : host) + ":" + number;
        }
    }

    private HaproxyValues() {}

    /** A time without a unit is in milliseconds. */
    static Duration time(String text) {
        Matcher time = TIME.matcher(text);
        if (!time.matches()) {
            throw new NotCarried("its value is not a plain time");
        }
        long count = Long.parseLong(time.group(1));
        return Values.shorter(
                Values.FOREVER,
                switch (time.group(2)) {
                    case "us" -> Duration.ofMillis((count + 999) / 1000);
                    case "s" -> Duration.ofSeconds(count);
                    case "m" -> Duration.ofMinutes(count);
                    case "h" -> Duration.ofHours(count);
                    case "d" -> Duration.ofDays(count);
                    default -> Duration.ofMillis(count);
                });
    }

    /** A timeout of 0 is none. */
    static Duration timeout(Directive directive) {
        Duration time = time(directive.argument(0));
        return time.isZero() ? Values.FOREVER : time;
    }

    /** Each range is a number, or its first and last with the separator between them. */
    static IntPredicate inRanges(List<String> ranges, String separator) {
        List<int[]> parsed = ranges.stream()
                .map(range -> Arrays.stream(range.split(separator, 2))
                        .mapToInt(Values::number)
                        .toArray())
                .toList();
        return number -> parsed.stream().anyMatch(ends -> number >= ends[0] && number <= ends[ends.length - 1]);
    }

    static Address server(String written) {
        String path = written.replaceFirst("^(?:unix|uxst)@", "");
        return path.startsWith("/") ? new Address(path, "") : address(written);
    }

    static Address address(String written) {
        String text = LineWords.withVariables(written)
                .replaceFirst("^(?:ipv|tcp)6@\\*?:(?=[0-9-]+$)", ":::")
                .replaceFirst("^(?:ipv|tcp)[46]?@", "");
        if (text.contains("@") || text.startsWith("/")) {
            throw new NotCarried("Ballast takes only TCP addresses here");
        }
        Matcher address = ADDRESS.matcher(text);
        return address.matches() ? new Address(address.group(1), address.group(2)) : new Address(text, "");
    }
}
