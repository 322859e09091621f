package io.ballast.control.api;

import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Where a client's connection would go now.
 *
 * @param backend null if the connection would be closed or queued
 * @param fallbacks where it would go next, in order, if the backends before failed
 * @param stable false if the answer also depends on other connections, and so holds only for this moment
 * @param note why there is no backend, or why the answer is not stable
 * @param service the one that takes the server name, if a name was asked about and one does
 */
public record RouteResult(
        @Nullable String backend,
        List<String> fallbacks,
        boolean stable,
        @Nullable String note,
        Optional<String> service) {
    public RouteResult(@Nullable String backend, List<String> fallbacks, boolean stable, @Nullable String note) {
        this(backend, fallbacks, stable, note, Optional.empty());
    }

    public RouteResult in(String routedTo) {
        return new RouteResult(backend, fallbacks, stable, note, Optional.of(routedTo));
    }
}
