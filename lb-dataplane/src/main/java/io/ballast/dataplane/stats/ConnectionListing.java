package io.ballast.dataplane.stats;

import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/**
 * The open connections that match a {@link ConnectionQuery}.
 *
 * @param total how many match
 * @param oldest as many of them as were asked for, the oldest first
 */
public record ConnectionListing(int total, List<OpenConnection> oldest) {
    public static final ConnectionListing EMPTY = new ConnectionListing(0, List.of());

    public ConnectionListing plus(ConnectionListing other, int limit) {
        return new ConnectionListing(
                total + other.total,
                Stream.concat(oldest.stream(), other.oldest.stream())
                        .sorted(Comparator.comparingLong(OpenConnection::ageNs).reversed())
                        .limit(limit)
                        .toList());
    }
}
