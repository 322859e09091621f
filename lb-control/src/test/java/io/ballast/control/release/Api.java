package io.ballast.control.release;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Http;
import io.ballast.control.harness.TestBackend;
import java.io.IOException;
import java.net.SocketAddress;
import java.net.UnixDomainSocketAddress;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** A client of the control API that reads replies as plain JSON. */
final class Api {
    static final ObjectMapper JSON = new ObjectMapper();

    private Api() {}

    static SocketAddress socket(Ballast ballast) {
        return UnixDomainSocketAddress.of(ballast.stateDirectory().resolve("control.sock"));
    }

    static JsonNode get(Ballast ballast, String path) throws IOException {
        return accepted(Http.get(socket(ballast), path));
    }

    static JsonNode edit(Ballast ballast, String action, TestBackend backend) throws IOException {
        return edit(ballast, Map.of("action", action, "service", Ballast.SERVICE, "address", backend.address()));
    }

    static JsonNode edit(Ballast ballast, String action, TestBackend backend, int weight) throws IOException {
        return edit(
                ballast,
                Map.of("action", action, "service", Ballast.SERVICE, "address", backend.address(), "weight", weight));
    }

    static JsonNode edit(Ballast ballast, Map<String, Object> request) throws IOException {
        return accepted(Http.post(socket(ballast), "/v1/edits", JSON.writeValueAsString(request)));
    }

    /** A line for each backend, such as {@code 127.0.0.1:80 1 up enabled}. */
    static List<String> backends(Ballast ballast) throws IOException {
        return rows(get(ballast, "/v1/backends"), "address", "weight", "health", "state");
    }

    /** A sorted line for each object of a list, with the values of these keys. */
    static List<String> rows(JsonNode list, String... keys) {
        return list.valueStream()
                .map(row ->
                        Stream.of(keys).map(key -> row.required(key).asText()).collect(Collectors.joining(" ")))
                .sorted()
                .toList();
    }

    private static JsonNode accepted(Http reply) throws IOException {
        assertThat(reply.status()).as(reply.body()).isEqualTo(200);
        return JSON.readTree(reply.body());
    }
}
