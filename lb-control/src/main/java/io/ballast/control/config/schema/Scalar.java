package io.ballast.control.config.schema;

import java.util.Map;
import java.util.Optional;
import java.util.function.Function;

/** A type that is written as one piece of text. Quoting it changes nothing. */
public record Scalar<T>(String expected, Parser<T> parser, Function<T, Object> writer, Map<String, Object> schema)
        implements Type<T> {
    public Scalar(String expected, Parser<T> parser, Function<T, Object> writer) {
        this(expected, parser, writer, JsonSchema.TEXT);
    }

    public interface Parser<T> {
        /**
         * Returns empty where {@link Scalar#expected} says all there is to say.
         *
         * @throws IllegalArgumentException with a better message
         */
        Optional<T> parse(String text, Origin origin);
    }

    @Override
    public Optional<T> read(Value value, Report report) {
        if (!(value instanceof Value.Text text)) {
            return mismatch(value, report);
        }
        try {
            return parser.parse(text.text().strip(), text.origin()).or(() -> mismatch(value, report));
        } catch (IllegalArgumentException e) {
            report.refuse(value.origin(), String.valueOf(e.getMessage()));
            return Optional.empty();
        }
    }

    @Override
    public Object write(T value) {
        return writer.apply(value);
    }
}
