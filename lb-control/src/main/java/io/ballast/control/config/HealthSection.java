package io.ballast.control.config;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import io.ballast.control.config.schema.Report;
import io.ballast.control.config.schema.Section;
import io.ballast.control.config.schema.Type;
import io.ballast.control.config.schema.Value;

/** The keys under {@code health}, with a JSON Schema that also knows which of them each type requires. */
record HealthSection(Section<HealthConfig> keys) implements Type<HealthConfig> {
    HealthConfig defaults() {
        return keys.defaults();
    }

    @Override
    public String expected() {
        return keys.expected();
    }

    @Override
    public Optional<HealthConfig> read(Value value, Report report) {
        return keys.read(value, report);
    }

    @Override
    public Object write(HealthConfig health) {
        return keys.write(health);
    }

    @Override
    public Map<String, Object> schema() {
        Map<String, Object> schema = keys.schema();
        List<Object> conditions = new ArrayList<>((List<?>) schema.getOrDefault("allOf", List.of()));
        conditions.addAll(ProbeSpecKeys.requirements());
        schema.put("allOf", conditions);
        return schema;
    }
}
