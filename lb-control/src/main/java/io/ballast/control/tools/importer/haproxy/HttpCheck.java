package io.ballast.control.tools.importer.haproxy;

import com.google.re2j.Pattern;
import com.google.re2j.PatternSyntaxException;
import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.Keys;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Translation;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntPredicate;

/** {@code option httpchk}, and the {@code http-check} rules that refine it. */
final class HttpCheck {
    private static final int FIRST_STATUS = 200;
    private static final int LAST_STATUS = 599;

    private final Keys keys = new Keys().put("health.type", "http").put("health.method", "OPTIONS");
    private final Map<String, String> headers = new LinkedHashMap<>();
    private boolean hasStatus;

    /** The old form hides headers behind the version, as in {@code HTTP/1.1\r\nHost:\ example.org}. */
    void readOption(Directive option, Translation translation) {
        List<String> words = option.arguments();
        if (words.equals(List.of("GET")) || words.equals(List.of("HEAD"))) {
            keys.put("health.method", words.get(0));
            translation.notCarried(
                    option, "HAProxy takes its only argument for the path; here it is the method, for /");
        } else if (words.size() == 1) {
            putPath(words.get(0));
        } else if (words.size() > 1) {
            keys.put("health.method", words.get(0));
            putPath(words.get(1));
        }
        if (words.size() == 4 && !words.get(2).contains("\n")) {
            header("Host", words.get(3));
        }
        String.join(" ", option.argumentsFrom(2)).lines().skip(1).forEach(line -> {
            int colon = line.indexOf(':');
            if (colon > 0) {
                header(line.substring(0, colon), line.substring(colon + 1).strip());
            }
        });
    }

    void readSend(Directive rule) {
        int i = 0;
        while (i < rule.arguments().size()) {
            String value = rule.argument(i + 1);
            switch (rule.argument(i)) {
                case "meth" -> keys.put("health.method", value);
                case "uri" -> putPath(value);
                case "hdr" -> header(value, rule.argument(i + 2));
                case "ver", "comment" -> {}
                default -> throw new NotCarried("a check has only a method, a path and headers");
            }
            i += rule.argument(i).equals("hdr") ? 3 : 2;
        }
    }

    void readExpect(Directive rule) {
        boolean negated = rule.argument(0).equals("!");
        String kind = rule.argument(negated ? 1 : 0);
        String pattern = rule.argument(negated ? 2 : 1);
        if (kind.equals("string") && !negated && !keys.has("health.expect")) {
            keys.put("health.expect", pattern);
            if (!hasStatus) {
                keys.put("health.status", FIRST_STATUS + "-" + LAST_STATUS);
            }
        } else if ((kind.equals("status") || kind.equals("rstatus")) && !hasStatus) {
            IntPredicate matches = kind.equals("status")
                    ? HaproxyValues.inRanges(List.of(pattern.split(",", -1)), "-")
                    : matching(pattern);
            List<Object> ranges = ranges(negated ? matches.negate() : matches);
            keys.put("health.status", ranges.size() == 1 ? ranges.get(0) : ranges);
            hasStatus = true;
        } else {
            throw new NotCarried("a check can expect one list of statuses, and one text in the body");
        }
    }

    Keys keys() {
        return new Keys().putAll(keys).put("health.headers", headers.isEmpty() ? null : headers);
    }

    /** HAProxy sends whatever it is given, and servers take a path without its slash for one with it. */
    private void putPath(String path) {
        if (path.equals("*") || path.startsWith("http://") || path.startsWith("https://")) {
            throw new NotCarried("a check asks for a path, and not for a whole URL or `*`");
        }
        keys.put("health.path", path.startsWith("/") || path.startsWith("${env:") ? path : "/" + path);
    }

    private void header(String name, String value) {
        if (name.equalsIgnoreCase("host")) {
            keys.put("health.host", value);
        } else if (!name.equalsIgnoreCase("connection")) {
            headers.put(name, value);
        }
    }

    /** A pattern for three digits needs no counted repetition beyond one digit, which could make it very large. */
    private static IntPredicate matching(String regex) {
        if (regex.length() > 100
                || regex.chars().filter(c -> c == '{').count() > 3
                || regex.matches(".*[{,]\\d\\d.*")) {
            throw new NotCarried("its pattern is too large; list the statuses");
        }
        try {
            Pattern pattern = Pattern.compile(regex);
            return status -> pattern.matcher(Integer.toString(status)).find();
        } catch (PatternSyntaxException e) {
            throw new NotCarried("its pattern cannot be read; list the statuses");
        }
    }

    private static List<Object> ranges(IntPredicate passes) {
        List<Object> ranges = new ArrayList<>();
        int first = FIRST_STATUS;
        for (int status = FIRST_STATUS; status <= LAST_STATUS + 1; status++) {
            if (status > LAST_STATUS || !passes.test(status)) {
                if (first < status) {
                    ranges.add(first == status - 1 ? (Object) first : first + "-" + (status - 1));
                }
                first = status + 1;
            }
        }
        return ranges;
    }
}
