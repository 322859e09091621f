package io.ballast.control.config.schema;

import java.util.List;
import java.util.Map;
import java.util.Optional;

/** The type of a password. Its spaces count, and no message repeats it. */
public record SecretType() implements Type<Secret> {
    @Override
    public String expected() {
        return "a text, or a reference such as ${env:NAME} or ${file:PATH}";
    }

    @Override
    public Optional<Secret> read(Value value, Report report) {
        return value instanceof Value.Text text ? Optional.of(Secret.of(text.text())) : mismatch(value, report);
    }

    @Override
    public Object write(Secret secret) {
        return secret;
    }

    @Override
    public Map<String, Object> schema() {
        return JsonSchema.of("type", List.of("string", "number"));
    }
}
