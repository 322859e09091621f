package io.ballast.control.metrics;

import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The JSON that feeds the status page. It changes with the page, and is not a stable API.
 *
 * <p>Counts run from the start. The page makes rates of them, so the balancer keeps nothing for a viewer.
 *
 * @param shown null if there is no service
 */
public record PageData(
        String phase,
        long uptimeMs,
        List<Tab> services,
        @Nullable Detail shown) {
    /** In the order in which backends are listed: problems first. */
    public enum Condition {
        DOWN,
        EJECTED,
        UNKNOWN,
        LEAVING,
        DRAINING,
        UP
    }

    /** A service, with how many of its backends are in each condition. */
    public record Tab(String name, Map<String, Integer> conditions) {}

    /** One service, with a page of the backends that match the filter. */
    public record Detail(
            String name,
            String algorithm,
            String hash,
            boolean inKernel,
            List<String> failingSources,
            Traffic traffic,
            Latency latency,
            int matching,
            int page,
            int pageSize,
            List<Row> backends) {}

    public record Row(
            String address,
            @Nullable String name,
            @Nullable String source,
            Condition condition,
            String state,
            @Nullable String reason,
            @Nullable Long healthAgeMs,
            int weight,
            int priority,
            double slowStart,
            double share,
            Traffic traffic,
            Latency latency) {}

    public record Traffic(long active, long connections, long failedDials, long bytesToBackend, long bytesToClient) {}

    /** Recent response times. Bucket i of the counts ends at 2^(i / bucketsPerOctave) microseconds. */
    public record Latency(
            @Nullable Double p50, @Nullable Double p99, int bucketsPerOctave, Map<Integer, Long> counts) {}
}
