package io.ballast.control.importer.model;

import io.ballast.control.config.schema.Origin;
import java.util.Map;

/** A service that has been translated, but not yet checked. */
public record ImportedService(String name, Origin origin, Map<String, Object> keys) {}
