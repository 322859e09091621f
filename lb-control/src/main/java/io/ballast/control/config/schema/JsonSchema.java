package io.ballast.control.config.schema;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;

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

    /** Also allows a text with {@code ${env:}} or {@code ${file:}}, where a scalar is allowed and not any text. */
    public static Map<String, Object> orReference(Map<String, Object> schema) {
        boolean mapping = schema.containsKey("properties") || schema.containsKey("additionalProperties");
        if (mapping || schema.equals(TEXT)) {
            return schema;
        }
        List<Object> choices =
                new ArrayList<>(schema.get("anyOf") instanceof List<?> several ? several : List.of(schema));
        choices.add(of("$ref", "#/definitions/reference"));
        return choices.contains(TEXT) ? schema : of("anyOf", choices);
    }

    /** A copy without these keywords, in the mappings under its keys too. */
    public static Map<String, Object> without(Map<?, ?> schema, Set<String> keywords) {
        return filter(schema, keyword -> !keywords.contains(keyword));
    }

    /** A copy with only the conditions between keys. */
    public static Map<String, Object> onlyConditions(Map<?, ?> schema) {
        return filter(schema, Set.of("type", "allOf", "properties")::contains);
    }

    private static Map<String, Object> filter(Map<?, ?> schema, Predicate<String> kept) {
        Map<String, Object> copy = of();
        schema.forEach((keyword, value) -> {
            if (keyword.equals("additionalProperties") && value instanceof Map<?, ?> each) {
                copy.put("additionalProperties", filter(each, kept));
            } else if (keyword.equals("properties") && value instanceof Map<?, ?> keys) {
                Map<String, Object> filtered = of();
                keys.forEach((key, each) -> filtered.put(key.toString(), filter((Map<?, ?>) each, kept)));
                filtered.values()
                        .removeIf(each -> !kept.test("description") && !((Map<?, ?>) each).containsKey("allOf"));
                copy.put("properties", filtered);
            } else if (kept.test(keyword.toString())) {
                copy.put(keyword.toString(), value);
            }
        });
        return copy;
    }

    public static Map<String, Object> range(String type, int min, int max) {
        return of("type", type, "minimum", min, "maximum", max);
    }

    public static Map<String, Object> matching(String regex) {
        return of("type", "string", "pattern", "^(?:" + regex + ")$");
    }
}
