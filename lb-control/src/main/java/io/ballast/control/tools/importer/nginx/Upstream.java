package io.ballast.control.tools.importer.nginx;

import io.ballast.control.tools.importer.model.Directive;
import io.ballast.control.tools.importer.model.Keys;
import io.ballast.control.tools.importer.model.NotCarried;
import io.ballast.control.tools.importer.model.Note;
import io.ballast.control.tools.importer.model.Translation;
import io.ballast.control.tools.importer.model.Values;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** An {@code upstream} block, or the one address that stands in place of one. */
final class Upstream {
    /** A server is passed over for {@code timeout} once it has failed {@code count} times; 0 is never. */
    private record Failures(int count, Duration timeout) {}

    private static final Failures DEFAULT_FAILURES = new Failures(1, Duration.ofSeconds(10));

    /** A name is taken to have up to so many addresses, each of which is a server to nginx. */
    private static final int ADDRESSES_OF_A_NAME = 3;

    private final Translation translation;
    private final List<Object> backends = new ArrayList<>();
    private final Map<Directive, Failures> failures = new LinkedHashMap<>();
    private final Keys keys = new Keys().put("algorithm", "round-robin").put("health.type", "none");

    private int addresses;
    private boolean hasBackup;
    private boolean dialsUnspecified;

    private Upstream(Translation translation) {
        this.translation = translation;
    }

    static Upstream of(Directive block, Translation translation) {
        Upstream upstream = new Upstream(translation);
        block.children().forEach(each -> translation.read(each, () -> upstream.read(each)));
        upstream.compareFailures();
        return upstream;
    }

    static Upstream of(String address, Translation translation) {
        Upstream upstream = new Upstream(translation);
        upstream.backends.add(upstream.counted(address));
        return upstream;
    }

    /** nginx tries each server at most once, so the retries are limited to the number of other servers. */
    Keys keys(int allowedRetries, Directive server) {
        if (dialsUnspecified && "nginx-ring".equals(keys.asMap().get("algorithm"))) {
            translation.note(server, Note.Kind.DIFFERS, "hash", "the ring is of other addresses, so clients move once");
        }
        int retries = Math.max(0, Math.min(allowedRetries, addresses - 1));
        Keys all = new Keys().put("backends", backends).putAll(keys).put("retries", retries);
        Failures first = failures.values().stream().findFirst().orElse(DEFAULT_FAILURES);
        if (retries > 0) {
            return all.put("fail-timeout", first.count() == 0 ? Duration.ZERO : first.timeout());
        }
        if (addresses < 2 || first.count() == 0 || first.timeout().isZero()) {
            return all;
        }
        if (hasBackup) {
            translation.notCarried(server, "without retries or a check, Ballast would never turn to the backup");
        }
        translation.note(
                server,
                Note.Kind.DIFFERS,
                "max_fails",
                "`outliers` counts failures in a row, early resets among them, and ejects for longer at each repeat");
        return all.put("outliers.failures", first.count())
                .put("outliers.eject-for", first.timeout())
                .put("outliers.slow-factor", "off")
                .put("outliers.max-ejected", "100%");
    }

    /** Whether a server is written as 0.0.0.0 or [::]. */
    boolean dialsUnspecified() {
        return dialsUnspecified;
    }

    /** Linux takes a dial to the unspecified address for one to loopback, unless the socket is bound. */
    private String counted(String written) {
        String address = written.replaceFirst("^0\\.0\\.0\\.0:", "127.0.0.1:").replaceFirst("^\\[::]:", "[::1]:");
        dialsUnspecified |= !address.equals(written);
        addresses += address.startsWith("unix:") || Values.isIpAddress(address) ? 1 : ADDRESSES_OF_A_NAME;
        return NginxValues.fixed(address);
    }

    private void read(Directive directive) {
        switch (directive.keyword()) {
            case "server" -> readServer(directive);
            case "least_conn" -> keys.put("algorithm", "least-connections");
            case "random" -> {
                keys.put("algorithm", directive.arguments().isEmpty() ? "round-robin" : "least-connections");
                translation.differs(directive, "Ballast chooses among all backends, and not at random");
            }
            case "hash" -> readHash(directive);
            case "zone" -> translation.notNeeded(directive, "Ballast's workers always share their state");
            default -> throw NotCarried.unknown();
        }
    }

    private void readHash(Directive hash) {
        if (hash.arguments().equals(List.of("$remote_addr", "consistent"))) {
            keys.put("algorithm", "nginx-ring");
        } else if (hash.argument(0).contains("$remote_port")) {
            keys.put("algorithm", "maglev").put("hash", "five-tuple");
            translation.differs(hash, "Ballast hashes the addresses and ports with a function of its own");
        } else if (hash.argument(0).matches("\\$(?:binary_)?remote_addr")) {
            keys.put("algorithm", "maglev").put("hash", "source-ip");
            translation.differs(hash, Note.MOVES_CLIENTS);
        } else {
            throw new NotCarried("Ballast hashes only addresses and ports, so the service has `round-robin`");
        }
    }

    private void readServer(Directive server) {
        Keys entry = new Keys().put("address", counted(server.argument(0)));
        failures.put(server, DEFAULT_FAILURES);
        for (String option : server.argumentsFrom(1)) {
            String[] parts = option.split("=", 2);
            translation.read(
                    server, "server " + parts[0], () -> readOption(server, parts[0], parts[parts.length - 1], entry));
        }
        backends.add(entry.asBackend());
    }

    private void readOption(Directive server, String name, String value, Keys entry) {
        switch (name) {
            case "weight" -> entry.put("weight", value.equals("1") ? null : (Object) Values.number(value));
            case "max_conns" -> entry.put("max-connections", Values.limit(value));
            case "backup" -> {
                entry.put("backup", true);
                hasBackup = true;
            }
            case "down" -> entry.put("state", "draining");
            case "max_fails" ->
                failures.computeIfPresent(server, (key, old) -> new Failures(Values.number(value), old.timeout()));
            case "fail_timeout" ->
                failures.computeIfPresent(server, (key, old) -> new Failures(old.count(), NginxValues.time(value)));
            case "resolve" -> {} // Ballast follows every name.
            default -> throw new NotCarried("Ballast has no such option");
        }
    }

    /** nginx has no active checks, and never passes over a server that is alone. */
    private void compareFailures() {
        if (failures.size() < 2) {
            return;
        }
        Failures first = failures.values().iterator().next();
        failures.forEach((server, own) -> {
            if (!own.equals(first)) {
                translation.differs(
                        server, "a service has one `max_fails` and `fail_timeout`, so it has the first server's");
            } else if (own.count() > 1) {
                translation.differs(server, "Ballast passes over a backend after its first failure");
            }
        });
    }
}
