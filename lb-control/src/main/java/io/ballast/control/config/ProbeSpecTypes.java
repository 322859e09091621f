package io.ballast.control.config;

import io.ballast.control.config.schema.JsonSchema;
import io.ballast.control.config.schema.Report;
import io.ballast.control.config.schema.Scalar;
import io.ballast.control.config.schema.Type;
import io.ballast.control.config.schema.Value;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The types of what a health check sends and expects. */
final class ProbeSpecTypes {
    private static final Pattern PATH_TEXT = Pattern.compile("/[!\"$-~]*");
    private static final Pattern HOST_TEXT = Pattern.compile("(?:[\\w.-]+|\\[[\\p{XDigit}:.]+])(?::\\d{1,5})?");
    private static final Pattern STATUS_TEXT =
            Pattern.compile("([2-5])[xX]{2}|([2-5]\\d\\d)(?:\\.0+| *- *([2-5]\\d\\d))?");

    static final Type<String> PATH = new Scalar<>(
            "a path such as /healthz, with a '/' first and %-escapes for spaces, '#' and all but ASCII",
            (text, origin) -> Optional.of(text).filter(PATH_TEXT.asMatchPredicate()),
            path -> path,
            JsonSchema.matching(PATH_TEXT.pattern()));

    static final Type<String> HOST = new Scalar<>(
            "a host such as www.example.org or www.example.org:8080",
            (text, origin) -> Optional.of(text).filter(HOST_TEXT.asMatchPredicate()),
            host -> host);

    static final Type<StatusRange> STATUS = new Scalar<>(
            "a status from 200 to 599, or a range such as 200-299 or 2xx",
            (text, origin) -> status(text),
            StatusRange::toString,
            JsonSchema.anyOf(JsonSchema.range("integer", 200, 599), JsonSchema.matching(STATUS_TEXT.pattern())));

    static final Type<String> EXACT_TEXT = new ExactText();

    private ProbeSpecTypes() {}

    private static Optional<StatusRange> status(String text) {
        Matcher match = STATUS_TEXT.matcher(text);
        if (!match.matches()) {
            return Optional.empty();
        }
        if (match.group(1) != null) {
            int first = 100 * Integer.parseInt(match.group(1));
            return Optional.of(new StatusRange(first, first + 99));
        }
        int first = Integer.parseInt(match.group(2));
        int last = match.group(3) == null ? first : Integer.parseInt(match.group(3));
        return first <= last ? Optional.of(new StatusRange(first, last)) : Optional.empty();
    }

    /** Text whose spaces and line ends count. */
    private record ExactText() implements Type<String> {
        @Override
        public String expected() {
            return "text such as \"PING\\r\\n\"";
        }

        @Override
        public Optional<String> read(Value value, Report report) {
            String text = value instanceof Value.Text written ? written.text() : "";
            if (text.isEmpty()) {
                return mismatch(value, report);
            }
            if (text.contains("\\r") || text.contains("\\n")) {
                report.warn(
                        value.origin(), "'" + text + "' has a backslash, not a line end; for one, use double quotes");
            }
            return Optional.of(text);
        }

        @Override
        public Object write(String text) {
            return text;
        }

        @Override
        public Map<String, Object> schema() {
            return JsonSchema.of("type", List.of("string", "number"), "minLength", 1);
        }
    }
}
