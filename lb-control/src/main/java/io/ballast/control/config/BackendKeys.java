package io.ballast.control.config;

import java.util.List;
import java.util.Map;
import java.util.Optional;

/** The keys of a backend, which may also be written as its address alone. */
record BackendKeys() implements Type<BackendConfig> {
    private static final Key<BackendConfig, LocatedAddress> ADDRESS =
            Key.required("address", Scalars.BACKEND, BackendConfig::address);
    private static final Key<BackendConfig, Integer> WEIGHT = Key.of(
            "weight", Scalars.whole(0, BackendConfig.MAX_WEIGHT), BackendConfig.DEFAULT_WEIGHT, BackendConfig::weight);
    private static final Key<BackendConfig, Boolean> BACKUP =
            Key.of("backup", Scalars.BOOLEAN, false, BackendConfig::backup);
    private static final Key<BackendConfig, Integer> MAX_CONNECTIONS =
            Key.optionalInt("max-connections", Scalars.CONNECTION_COUNT, BackendConfig::maxConnections);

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
    public Object write(BackendConfig backend) {
        return SECTION.write(backend);
    }

    @Override
    public Map<String, Object> schema() {
        return Shape.anyOf(Scalars.BACKEND.schema(), SECTION.schema());
    }

    private static BackendConfig build(LocatedAddress address, Fields<BackendConfig> fields) {
        return new BackendConfig(address, fields.get(WEIGHT), fields.get(BACKUP), fields.findInt(MAX_CONNECTIONS));
    }
}
