package io.ballast.control.config;

import io.ballast.control.config.schema.JsonSchema;
import io.ballast.control.config.schema.Report;
import io.ballast.control.config.schema.Secret;
import io.ballast.control.config.schema.SecretType;
import io.ballast.control.config.schema.Type;
import io.ballast.control.config.schema.Value;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;

/** The value of {@code health.headers}. Every header's value is a secret, which no message repeats. */
final class HttpHeadersType implements Type<Map<String, Secret>> {
    private static final Pattern NAME = Pattern.compile("[A-Za-z0-9!#$%&'*+.^_`|~-]+");
    private static final Type<Secret> VALUE = new SecretType();

    @Override
    public String expected() {
        return "names and values, such as {Accept: application/json}";
    }

    @Override
    public Optional<Map<String, Secret>> read(Value value, Report report) {
        if (!(value instanceof Value.Mapping mapping)) {
            report.refuse(value.origin(), "expected " + expected());
            return Optional.empty();
        }
        Map<String, Secret> headers = new LinkedHashMap<>();
        Set<String> seen = new HashSet<>();
        for (Value.Entry entry : mapping.entries()) {
            String name = entry.key().toLowerCase(Locale.ROOT);
            if (!NAME.matcher(name).matches()) {
                // Without a space after the colon, the value is a part of the name.
                report.refuse(entry.origin(), "a header's name has a character that HTTP forbids; write 'Name: value'");
            } else if (name.equals("host")) {
                report.refuse(entry.origin(), "'Host' has a key of its own; set 'host' beside 'headers'");
            } else if (name.equals("content-length") || name.equals("transfer-encoding")) {
                report.refuse(entry.origin(), "a check sends no body; remove '" + entry.key() + "'");
            } else if (seen.add(name)) {
                readValue(entry, report).ifPresent(secret -> headers.put(entry.key(), secret));
            } else if (!entry.inherited()) {
                report.refuse(entry.origin(), "the header '" + entry.key() + "' is already set; keep one");
            }
        }
        return Optional.of(headers);
    }

    @Override
    public Object write(Map<String, Secret> headers) {
        return headers;
    }

    @Override
    public Map<String, Object> schema() {
        return JsonSchema.of(
                "type",
                "object",
                "additionalProperties",
                JsonSchema.of("type", List.of("string", "number", "boolean")));
    }

    private static Optional<Secret> readValue(Value.Entry entry, Report report) {
        Optional<Secret> value = VALUE.read(entry.value(), report);
        if (value.isPresent() && !ProbeSpec.Http.isOneLine(value.get())) {
            report.refuse(
                    entry.origin(),
                    "the value of '" + entry.key() + "' has a line end or another control character; remove that");
            return Optional.empty();
        }
        return value;
    }
}
