package io.ballast.control.fleet;

import io.ballast.control.api.BackendState;
import io.ballast.control.api.Health;
import io.ballast.control.conductor.BackendView;
import io.ballast.control.conductor.ServiceView;
import io.ballast.control.config.Balancing;
import io.ballast.control.config.ServiceConfig;
import java.nio.charset.StandardCharsets;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Digests of what decides where a service's flows go. Nodes of different releases compare them, so what goes into each never
 * changes. Listeners are left out, since each node may have its own.
 *
 * @param table covers everything: two nodes with the same digest place every flow alike
 * @param file of the service's settings and backends in the file
 * @param backends of the backends after edits and DNS
 * @param health of the backends that are not up
 * @param notUp the addresses of the first few backends that are not up
 */
public record Fingerprints(String table, String file, String backends, String health, List<String> notUp) {
    private static final int MAX_LISTED = 10;
    private static final int DIGEST_BYTES = 6;

    static Fingerprints of(ServiceView service) {
        ServiceConfig config = service.config();
        Balancing balancing = config.balancing();
        String settings = words(
                config.forwarding().mode(),
                config.forwarding().protocol(),
                config.whenAllDown(),
                balancing.algorithm(),
                config.policy().key(),
                balancing.tableSize(),
                balancing.probes(),
                balancing.points(),
                balancing.balanceFactor(),
                balancing.minCapacity());
        List<BackendView> present = service.backends().stream()
                .filter(each -> each.state() != BackendState.LEAVING)
                .toList();
        List<String> notUp = present.stream()
                .filter(each -> each.health() != Health.UP)
                .map(Fingerprints::address)
                .sorted()
                .toList();
        // A drained backend's health decides nothing.
        Stream<String> idle = present.stream()
                .filter(each -> each.state() != BackendState.ENABLED || each.health() != Health.UP)
                .map(Fingerprints::address)
                .sorted();
        Stream<String> entries = config.backends().stream()
                .map(each -> words(
                                each.address(),
                                each.settings().weight(),
                                each.settings().backup(),
                                Objects.requireNonNullElse(each.settings().maxConnections(), 0))
                        + (each.settings().draining() ? " draining" : ""));
        Stream<String> members = Stream.of(false, true)
                .flatMap(backup -> service.desired().members(backup).stream()
                        .map(member -> words(member.name(), member.weight(), backup)));
        String backends = digest("", ordered(members, balancing));
        return new Fingerprints(
                digest(words(settings, backends), idle),
                digest(settings, ordered(entries, balancing)),
                backends,
                digest("", notUp.stream()),
                notUp.stream().limit(MAX_LISTED).toList());
    }

    private static Stream<String> ordered(Stream<String> backends, Balancing balancing) {
        return balancing.algorithm().placesByPosition() ? backends : backends.sorted();
    }

    private static String address(BackendView backend) {
        return backend.backend().endpoint().toString();
    }

    private static String words(Object... values) {
        return Stream.of(values).map(String::valueOf).collect(Collectors.joining(" "));
    }

    private static String digest(String first, Stream<String> lines) {
        String text = lines.collect(Collectors.joining("\n", first + "\n", ""));
        try {
            return HexFormat.of()
                    .formatHex(
                            MessageDigest.getInstance("SHA-256").digest(text.getBytes(StandardCharsets.UTF_8)),
                            0,
                            DIGEST_BYTES);
        } catch (NoSuchAlgorithmException e) {
            throw new AssertionError("every JDK has SHA-256", e);
        }
    }
}
