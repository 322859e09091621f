package io.ballast.control.config;

import io.ballast.control.config.schema.Origin;
import org.jspecify.annotations.Nullable;

/** A value and where it was written, so that a later failure can point there. The origin is no part of equality. */
public record Located<T>(T value, Origin origin) {
    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Located<?> that && value.equals(that.value);
    }

    @Override
    public int hashCode() {
        return value.hashCode();
    }

    @Override
    public String toString() {
        return value.toString();
    }
}
