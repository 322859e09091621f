package io.ballast.control.discovery.kubernetes;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CredentialsTest {
    private static final String CONFIG = """
            current-context: c
            contexts: [{name: other, context: {cluster: none}}, {name: c, context: {cluster: k, user: u}}]
            clusters: [{name: k, cluster: {server: "https://[::1]:6443", certificate-authority-data: Y2E=}}]
            users: [{name: u, user: {token: s3cret, client-certificate: cert, client-key-data: a2V5}}]
            """;

    @TempDir
    Path directory;

    @Test
    void aKubeconfigGivesItsCurrentContext() throws IOException {
        Credentials read = read(CONFIG);
        assertThat(read).hasToString("https://[::1]:6443");
        assertThat(read.token()).contains("s3cret");
        assertThat(Stream.of(
                                read.tls().caFile(),
                                read.tls().certFile(),
                                read.tls().keyFile())
                        .map(each -> each.orElseThrow().text()))
                .containsExactly("ca", "from a file", "key");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            current-context: c | kind: Config | has no current-context
            user: u} | user: v} | has no user named 'v'
            token: s3cret | exec: {command: s3cret} | has 'exec', which is not supported
            token: s3cret | token: s3cret too | is not one word
            token: s3cret | token: "s3cret | is not valid YAML at line
            token: s3cret | tokenFile: absent | there is no file
            client-key-data | other | has only one of
            https:// | https://u:s3cret@ | is not a URL
            """)
    void aMistakeIsNamedWithoutASecret(String good, String bad, String message) {
        assertThatThrownBy(() -> read(CONFIG.replace(good, bad)))
                .hasMessageContaining(message)
                .hasMessageNotContaining("s3cret");
    }

    @Test
    void aPodHasItsServiceAccount() throws IOException {
        Map<String, String> pod = Map.of("KUBERNETES_SERVICE_HOST", "::1", "KUBERNETES_SERVICE_PORT", "8443");
        assertThatThrownBy(() -> Credentials.ofPod(Map.of(), directory))
                .hasMessageContaining("set kubernetes.kubeconfig");
        assertThatThrownBy(() -> Credentials.ofPod(pod, directory))
                .hasMessageContaining("automountServiceAccountToken");

        Files.writeString(directory.resolve("token"), "t");
        Files.writeString(directory.resolve("ca.crt"), "ca");
        assertThat(Credentials.ofPod(pod, directory))
                .extracting(Credentials::server, Credentials::token)
                .containsExactly("https://[::1]:8443", Optional.of("t"));
    }

    private Credentials read(String text) throws IOException {
        Files.writeString(directory.resolve("cert"), "from a file");
        return Kubeconfig.read(Files.writeString(directory.resolve("config"), text));
    }
}
