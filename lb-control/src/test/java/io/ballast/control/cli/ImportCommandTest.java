package io.ballast.control.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.testkit.Outcome;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ImportCommandTest {
    private static final String HAPROXY = "listen a\r\n\tbind :1\r\n\toption tcpka\r\n\tserver s 192.0.2.1:1\r\n";

    @TempDir
    Path directory;

    @Test
    void printsAFileThatCheckAcceptsWhateverTheInputsEncoding() throws Exception {
        Path file = Files.writeString(directory.resolve("in"), HAPROXY, StandardCharsets.UTF_16);

        Outcome outcome = InProcess.run("import", file.toString());

        assertThat(outcome.exitCode()).isZero();
        assertThat(outcome.err())
                .startsWith(file + ":3: not needed: option tcpka: ")
                .hasLineCount(1);
        assertThat(outcome.out()).startsWith("# " + outcome.err());
        assertThat(InProcess.run("check", write(outcome.out())).out()).contains("is valid: 1 service, 1 backend");
    }

    @Test
    void exitsWithOneIfTrafficIsAffected() throws Exception {
        Outcome outcome = InProcess.run(
                "import", write("stream { server { listen 1; proxy_pass a:1; js_filter f; } }"), "--json");

        assertThat(outcome.exitCode()).isOne();
        assertThat(outcome.out())
                .containsIgnoringWhitespaces(
                        "\"complete\": false", "\"kind\": \"not_carried\"", "\"subject\": \"js_filter\"");
    }

    @Test
    void printsNothingIfThereIsNoService() throws Exception {
        Outcome outcome = InProcess.run("import", write("http { server { listen 80; } }"));

        assertThat(outcome.exitCode()).isOne();
        assertThat(outcome.out()).isEmpty();
        assertThat(outcome.err()).contains("not carried: http", "has no service");
    }

    @Test
    void exitsWithTwoForInputThatItCannotRead() throws Exception {
        Map<String, Outcome> outcomes = Map.of(
                "say which with --from", InProcess.run("import", write("services: {}")),
                "does not end", InProcess.run("import", write(HAPROXY), "--from", "nginx"),
                "--from takes haproxy or nginx", InProcess.run("import", write(HAPROXY), "--from", "envoy"),
                "at most 4 MiB", InProcess.run("import", write("#".repeat(5 << 20))),
                "this is a directory", InProcess.run("import", directory.toString()));

        assertThat(outcomes).allSatisfy((message, outcome) -> {
            assertThat(outcome.err()).contains(message);
            assertThat(outcome.exitCode()).isEqualTo(2);
        });
    }

    private String write(String text) throws IOException {
        return Files.writeString(directory.resolve("file"), text).toString();
    }
}
