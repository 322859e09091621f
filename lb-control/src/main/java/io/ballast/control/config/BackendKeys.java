package io.ballast.control.config;

import io.ballast.control.config.schema.Fields;
import io.ballast.control.config.schema.JsonSchema;
import io.ballast.control.config.schema.Key;
import io.ballast.control.config.schema.Report;
import io.ballast.control.config.schema.Section;
import io.ballast.control.config.schema.Type;
import io.ballast.control.config.schema.Value;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** The keys of a backend, which may also be written as its address alone. */
record BackendKeys() implements Type<BackendConfig> {
    private static final Key<BackendConfig, Located<BackendReference>> ADDRESS =
            Key.required("address", Scalars.BACKEND, BackendConfig::address);
    private static final Key<BackendConfig, Integer> WEIGHT = Key.of(
            "weight",
            Scalars.whole(0, BackendSettings.MAX_WEIGHT),
            BackendSettings.DEFAULT.weight(),
            backend -> backend.settings().weight());
    private static final Key<BackendConfig, Boolean> BACKUP = Key.of(
            "backup", Scalars.BOOLEAN, false, backend -> backend.settings().backup());
    private static final Key<BackendConfig, Integer> MAX_CONNECTIONS = Key.optional(
            "max-connections",
            Scalars.CONNECTION_COUNT,
            backend -> Optional.ofNullable(backend.settings().maxConnections()));

    private static final Section<BackendConfig> SECTION = new Section<>(
            List.of(ADDRESS, WEIGHT, BACKUP, MAX_CONNECTIONS),
            fields -> fields.find(ADDRESS).map(address -> build(address, fields)));

    @Override
    public String expected() {
        return Scalars.BACKEND.expected();
    }

    @Override
    public Optional<BackendConfig> read(Value value, Report report) {
        return value instanceof Value.Mapping
                ? SECTION.read(value, report)
                : Scalars.BACKEND.read(value, report).map(address -> build(address, new Fields<>()));
    }

    @Override
    public Map<String, Object> write(BackendConfig backend) {
        return SECTION.write(backend);
    }

    @Override
    public Map<String, Object> schema() {
        return JsonSchema.anyOf(Scalars.BACKEND.schema(), SECTION.schema());
    }

    private static BackendConfig build(Located<BackendReference> address, Fields<BackendConfig> fields) {
        return new BackendConfig(
                address,
                new BackendSettings(
                        fields.get(WEIGHT),
                        fields.get(BACKUP),
                        fields.find(MAX_CONNECTIONS).orElse(null),
                        false));
    }
}
