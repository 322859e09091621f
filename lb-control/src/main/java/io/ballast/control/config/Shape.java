package io.ballast.control.config;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Pieces of JSON Schema, draft 7. Keywords keep their order, so the schema is the same text each time. */
final class Shape {
    static final Map<String, Object> TEXT = of("type", "string");

    private Shape() {}

    static Map<String, Object> of(Object... keywordsAndValues) {
        Map<String, Object> shape = new LinkedHashMap<>();
        for (int i = 0; i < keywordsAndValues.length; i += 2) {
            shape.put((String) keywordsAndValues[i], keywordsAndValues[i + 1]);
        }
        return shape;
    }

    static Map<String, Object> anyOf(Object... shapes) {
        return of("anyOf", List.of(shapes));
    }

    static Map<String, Object> range(String type, int min, int max) {
        return of("type", type, "minimum", min, "maximum", max);
    }

    static Map<String, Object> matching(String regex) {
        return of("type", "string", "pattern", "^(?:" + regex + ")$");
    }
}
