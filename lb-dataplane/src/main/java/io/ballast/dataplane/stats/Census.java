package io.ballast.dataplane.stats;

import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/**
 * The open connections that match a question.
 *
 * @param total how many match
 * @param oldest as many of them as were asked for, the oldest first
 */
public record Census(int total, List<OpenConnection> oldest) {
    public static final Census EMPTY = new Census(0, List.of());

    public Census plus(Census other, int limit) {
        return new Census(
                total + other.total,
                Stream.concat(oldest.stream(), other.oldest.stream())
                        .sorted(Comparator.comparingLong(OpenConnection::ageNs).reversed())
                        .limit(limit)
                        .toList());
    }
}
