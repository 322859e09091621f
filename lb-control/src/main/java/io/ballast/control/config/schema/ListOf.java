package io.ballast.control.config.schema;

import java.util.List;
import java.util.Map;
import java.util.Optional;

/** A list. One item may stand alone, without the brackets or the dash. */
public record ListOf<T>(Type<T> itemType, boolean mayBeEmpty) implements Type<List<T>> {
    @Override
    public String expected() {
        return itemType.expected() + ", or a list of them";
    }

    @Override
    public Optional<List<T>> read(Value value, Report report) {
        List<Value> items;
        if (value instanceof Value.Sequence sequence) {
            items = sequence.items();
        } else {
            items = value instanceof Value.Nothing ? List.of() : List.of(value);
        }
        if (items.isEmpty() && !mayBeEmpty) {
            return mismatch(new Value.Nothing(value.origin()), report);
        }
        return Optional.of(items.stream()
                .flatMap(item -> itemType.readHidingSecrets(item, report).stream())
                .toList());
    }

    @Override
    public Object write(List<T> items) {
        return items.stream().map(itemType::write).toList();
    }

    @Override
    public Map<String, Object> schema() {
        Map<String, Object> list = mayBeEmpty
                ? JsonSchema.of("type", List.of("array", "null"))
                : JsonSchema.of("type", "array", "minItems", 1);
        list.put("items", JsonSchema.orReference(itemType.schema()));
        return JsonSchema.anyOf(list, itemType.schema());
    }
}
