package io.ballast.control.accesslog;

import io.ballast.core.flow.Endpoint;
import io.ballast.dataplane.stats.ConnectionRecord;
import java.math.BigDecimal;
import java.time.Instant;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** A line of the access log. The components are its JSON keys. */
public record AccessLine(
        String start,
        String end,
        BigDecimal durationSeconds,
        @Nullable BigDecimal connectSeconds,
        String service,
        String client,
        String listener,
        @Nullable String serverName,
        @Nullable String backend,
        long bytesToBackend,
        long bytesToClient,
        int retries,
        String reason) {
    private static final DateTimeFormatter TIME =
            new DateTimeFormatterBuilder().appendInstant(3).toFormatter(Locale.ROOT);

    static AccessLine of(ConnectionRecord connection) {
        Instant end = Instant.ofEpochMilli(connection.endEpochMs());
        Endpoint backend = connection.backend();
        return new AccessLine(
                TIME.format(end.minusNanos(connection.durationNs())),
                TIME.format(end),
                seconds(connection.durationNs()),
                connection.connectNs() == ConnectionRecord.NOT_CONNECTED ? null : seconds(connection.connectNs()),
                connection.service(),
                connection.client().toString(),
                connection.listener().toString(),
                connection.serverName(),
                backend == null ? null : backend.toString(),
                connection.bytesToBackend(),
                connection.bytesToClient(),
                connection.retries(),
                connection.reason().label());
    }

    private static BigDecimal seconds(long nanos) {
        return BigDecimal.valueOf(nanos / 1000, 6);
    }
}
