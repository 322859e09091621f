package io.ballast.control.config.schema;

import java.util.List;

/** A piece of configuration as it was written, before it has a type. Files and flags both become these. */
public sealed interface Value {
    Origin origin();

    /** A key with nothing after it. */
    record Nothing(Origin origin) implements Value {}

    record Text(Origin origin, String text) implements Value {}

    record Sequence(Origin origin, List<Value> items) implements Value {}

    /** A mapping's own entries come before those that it inherits. */
    record Mapping(Origin origin, List<Entry> entries) implements Value {}

    /** An entry is inherited when a merge key brought it, and then yields to an earlier one with the same key. */
    record Entry(Origin origin, String key, Value value, boolean inherited) {}
}
