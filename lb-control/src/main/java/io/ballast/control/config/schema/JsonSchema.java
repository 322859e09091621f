package io.ballast.control.config.schema;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Pieces of JSON Schema, draft 7. Keywords keep their order, so the schema is the same text each time. */
public final class JsonSchema {
    public static final Map<String, Object> TEXT = of("type", "string");

    private JsonSchema() {}

    public static Map<String, Object> of(Object... keywordsAndValues) {
        Map<String, Object> shape = new LinkedHashMap<>();
        for (int i = 0; i < keywordsAndValues.length; i += 2) {
            shape.put((String) keywordsAndValues[i], keywordsAndValues[i + 1]);
        }
        return shape;
    }

    public static Map<String, Object> anyOf(Object... shapes) {
        return of("anyOf", List.of(shapes));
    }

    public static Map<String, Object> range(String type, int min, int max) {
        return of("type", type, "minimum", min, "maximum", max);
    }

    public static Map<String, Object> matching(String regex) {
        return of("type", "string", "pattern", "^(?:" + regex + ")$");
    }
}
