package io.ballast.control.api;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** Replaces all of a service's backends. */
public record SetRequest(String service, List<Item> backends) {
    /** {@code weight} is null for the one in the file, or else the default. */
    public record Item(String address, @Nullable Integer weight) {}
}
