package io.ballast.control.release;

import static io.ballast.control.release.Version.CURRENT;
import static io.ballast.control.release.Version.RELEASED;
import static java.util.function.Predicate.not;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Lab;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

@Tag("peers")
@Timeout(180)
class ReleaseConfigurationIT {
    /** This file is only checked, never run. The services with few keys show the defaults. */
    private static final String EVERY_KEY = """
            workers: 3
            transport: epoll
            metrics: 127.0.0.1:7100
            shutdown-grace: 1m30s
            access-log: logs/access.log
            dns: {servers: ["127.0.0.1:8600"], hold: 5s}
            fleet: {etcd: "https://127.0.0.1:7101", name: edge, node: a, user: ballast, password-file: password,
                    ca-file: ca.pem, cert-file: cert.pem, key-file: key.pem}
            services:
              bounded:
                listen: [127.0.0.1:7001, "[::1]:7001"]
                algorithm: bounded-load
                hash: source-ip
                table-size: 2003
                balance-factor: 1.75
                min-capacity: 3
                backends: [{address: "db.test:1", weight: 2, backup: true, max-connections: 9}, "127.0.0.1:2"]
                health: {type: http, port: 7102, interval: 5s, timeout: 500ms, rise: 4, fall: 5,
                         path: /ready, status: [204, 3xx], host: db.test}
                retries: 4
                timeouts: {connect: 3s, idle: 2d, half-closed: 1.5h}
                max-connections: 500
                max-connections-per-client: 50
                allow: [127.0.0.0/8]
                deny: 127.0.0.9
                proxy-protocol: {send: v1, accept-from: "::1"}
                on-backend-down: close
                when-all-down: try-anyway
              probes: {listen: 127.0.0.1:7002, algorithm: multi-probe, probes: 5, backends: [],
                       health: {type: script, send: "PING\\r\\n", expect: PONG}}
              points: {listen: 127.0.0.1:7003, algorithm: ring, points: 40, backends: []}
              udp: {listen: 127.0.0.1:7004, forwarding: kernel, protocol: udp, source-nat: false, backends: [],
                    health: {type: none}}
              defaults: {listen: 127.0.0.1:7005, backends: "127.0.0.1:1"}
            """;

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void theSchemaKeepsEveryKeyTypeChoiceDefaultAndRange() throws IOException {
        Schema released = Schema.of(RELEASED);
        Schema current = Schema.of(CURRENT);

        assertThat(released.keys).isNotEmpty();
        assertThat(released.keys.stream().filter(not(current.keys::contains)))
                .as("the keys that are gone")
                .isEmpty();
        assertThat(released.values.stream().filter(not(current.values::contains)))
                .as("the types, choices and defaults that are gone")
                .isEmpty();
        assertThat(current.required)
                .as("the required keys of the release's sections")
                .filteredOn(key -> released.sections.contains(key.substring(0, key.lastIndexOf('/'))))
                .isSubsetOf(released.required);
        assertThat(released.ranges).isNotEmpty().allSatisfy((key, range) -> {
            assertThat(current.ranges.get(key).min())
                    .as("the minimum of %s", key)
                    .isLessThanOrEqualTo(range.min());
            assertThat(current.ranges.get(key).max())
                    .as("the maximum of %s", key)
                    .isGreaterThanOrEqualTo(range.max());
        });
    }

    @Test
    void aFileWithEveryKeyMeansWhatItDid() throws Exception {
        Ballast released = RELEASED.runs(lab.balancer()).start();
        Ballast current = CURRENT.runs(lab.balancer()).start();
        Path file = Files.writeString(lab.newDirectory().resolve("ballast.yaml"), EVERY_KEY);
        String printed = check(released, file);
        Map<String, String> meaning = leaves(printed);
        assertThat(meaning.keySet().stream()
                        .map(path -> path.replaceFirst("^/services/\\w+", "/services/*")
                                        .replaceAll("/\\d+", "") + "/")
                        .toList())
                .satisfies(paths -> assertThat(Schema.of(RELEASED).keys)
                        .as("the release's keys that the file lacks")
                        .filteredOn(key -> paths.stream().noneMatch(path -> path.startsWith(key + "/")))
                        .isEmpty());

        assertThat(leaves(check(current, file))).containsAllEntriesOf(meaning);
        assertThat(leaves(check(current, Files.writeString(file, printed))))
                .as("the file as the release prints it")
                .containsAllEntriesOf(meaning);
    }

    private static String check(Ballast ballast, Path file) throws Exception {
        Ballast.Outcome outcome = ballast.cli("check", file.toString(), "--json");
        assertThat(outcome.exitCode()).as(outcome.err()).isZero();
        return outcome.out();
    }

    /** Each single value of a document, by its path. */
    private static Map<String, String> leaves(String json) throws IOException {
        Map<String, String> leaves = new TreeMap<>();
        addLeaves("", Api.JSON.readTree(json), leaves);
        return leaves;
    }

    private static void addLeaves(String path, JsonNode value, Map<String, String> leaves) {
        value.forEachEntry((key, child) -> addLeaves(path + "/" + key, child, leaves));
        for (int i = 0; value.isArray() && i < value.size(); i++) {
            addLeaves(path + "/" + i, value.get(i), leaves);
        }
        if (value.isValueNode() || value.isArray() && value.isEmpty()) {
            leaves.put(path, value.toString());
        }
    }

    private record Range(double min, double max) {}

    /** What a version's JSON Schema says of each key. Keys are paths such as {@code /dns/hold}. */
    private static final class Schema {
        final Set<String> keys = new TreeSet<>();
        final Set<String> sections = new TreeSet<>();
        final Set<String> required = new TreeSet<>();
        final Set<String> values = new TreeSet<>();
        final Map<String, Range> ranges = new TreeMap<>();

        static Schema of(Version version) throws IOException {
            Schema schema = new Schema();
            schema.read(
                    "",
                    Api.JSON.readTree(version.file("deploy/ballast.schema.json").toFile()));
            return schema;
        }

        private void read(String path, JsonNode rule) {
            for (String word : List.of("type", "enum", "const")) {
                JsonNode allowed = rule.path(word);
                (allowed.isValueNode() ? List.of(allowed) : allowed)
                        .forEach(each -> values.add(path + " " + word + " " + each));
            }
            if (rule.has("default")) {
                values.add(path + " default " + rule.get("default"));
            }
            if (Set.of("integer", "number").contains(rule.path("type").asText())) {
                ranges.put(
                        path,
                        new Range(
                                rule.path("minimum").asDouble(Double.NEGATIVE_INFINITY),
                                rule.path("maximum").asDouble(Double.POSITIVE_INFINITY)));
            }
            rule.path("required").forEach(key -> required.add(path + "/" + key.asText()));
            rule.path("properties").forEachEntry((key, child) -> {
                sections.add(path);
                keys.add(path + "/" + key);
                read(path + "/" + key, child);
            });
            List<JsonNode> choices = rule.path("anyOf").valueStream().toList();
            // Where one key or another will do, only the first counts: a file that has it is valid.
            boolean eitherKey = choices.stream().allMatch(choice -> choice.size() == 1 && choice.has("required"));
            choices.stream().limit(eitherKey ? 1 : choices.size()).forEach(choice -> read(path, choice));
            if (rule.has("items")) {
                read(path, rule.get("items"));
            }
            if (rule.path("additionalProperties").isObject()) {
                read(path + "/*", rule.get("additionalProperties"));
            }
        }
    }
}
