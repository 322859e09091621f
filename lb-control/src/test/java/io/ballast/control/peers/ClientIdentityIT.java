package io.ballast.control.peers;

import static io.ballast.control.harness.Ballast.eventually;
import static io.ballast.control.peers.Services.awaitClosed;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import io.ballast.control.api.ActiveProblem;
import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Pki;
import io.ballast.control.harness.Setup;
import io.ballast.control.harness.TestBackend;
import io.ballast.testkit.Ports;
import io.ballast.testkit.Subprocess;
import io.netty.pkitesting.X509Bundle;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** openssl's clients with certificates: who gets in, who learns their names, and what a revocation ends. */
@Tag("peers")
class ClientIdentityIT {
    private static final String NAME = "web.test";
    private static final String METER = "meter-0042";
    private static final String HELLO = "hello from the backend";

    @RegisterExtension
    final Lab lab = new Lab();

    private final Map<String, X509Bundle> issued = new HashMap<>();
    private final Map<String, Object> tls = new HashMap<>();
    private Path directory;
    private Pki pki;
    private Setup setup;

    @BeforeEach
    void configure() throws Exception {
        directory = lab.newDirectory();
        pki = new Pki(directory);
        for (String name : List.of(METER, "meter-0007", "stranger")) {
            issued.put(name, Pki.named(name).buildIssuedBy(pki.authority()));
            Files.writeString(directory.resolve(name), Pki.pem(issued.get(name)));
        }
        tls.putAll(pki.issue(NAME));
        tls.put("client-ca-file", pki.caFile());
        tls.put("crl-file", revoke().toString());
        tls.put("allow-clients", List.of(METER, "meter-0007"));
        TestBackend backend = lab.backend(socket -> {
            socket.getOutputStream().write((HELLO + "\n").getBytes(StandardCharsets.UTF_8));
            TestBackend.ECHO.serve(socket);
        });
        setup = lab.balancer()
                .transport("epoll")
                .stateDirectory(lab.newDirectory())
                .backends(List.of(backend))
                .service("tls", tls);
    }

    private Path revoke(String... names) throws Exception {
        return Files.writeString(
                directory.resolve("crl.pem"),
                pki.revoking(Stream.of(names).map(issued::get).toArray(X509Bundle[]::new)));
    }

    private Subprocess connect(Ballast ballast, String client, String... options) throws IOException {
        String line = "openssl s_client -ign_eof -verify_return_error -CAfile %s -cert %s -servername %s -connect %s"
                .formatted(pki.caFile(), directory.resolve(client), NAME, Ports.address(ballast.port()));
        return Program.interactive(
                lab,
                Stream.concat(Stream.of(line.split(" ")), Stream.of(options)).toList());
    }

    private Subprocess admitted(Ballast ballast, String client, String... options) throws IOException {
        Subprocess openssl = connect(ballast, client, options);
        openssl.awaitOutput(HELLO);
        return openssl;
    }

    private static void assertEchoes(Subprocess client) throws IOException {
        client.send("still here\n").awaitOutput("still here");
    }

    @Test
    void aRevocationEndsTheClientsConnectionsAndTicketsAndNobodyElses() throws Exception {
        Path log = directory.resolve("access.log");
        String ticket = directory.resolve("ticket").toString();
        Ballast ballast = setup.setting("access-log", log.toString()).start();
        Subprocess lost = admitted(ballast, METER, "-sess_out", ticket);
        Subprocess resumed = admitted(ballast, METER, "-sess_in", ticket);
        Subprocess other = admitted(ballast, "meter-0007", "-tls1_2");
        assertThat(connect(ballast, "stranger").awaitExit().out()).doesNotContain(HELLO);
        awaitClosed(ballast, Ballast.SERVICE, "tls_failed", 1);
        assertThat(ballast.connections().connections())
                .extracting(
                        each -> each.clientName().orElseThrow(),
                        each -> each.tlsVersion().orElseThrow())
                .containsExactly(tuple(METER, "TLSv1.3"), tuple(METER, "TLSv1.3"), tuple("meter-0007", "TLSv1.2"));
        assertThat(ballast.cli("connections").out()).contains("CLIENT-NAME", METER);

        revoke(METER);

        assertThat(lost.awaitExit().exitCode()).isNotZero();
        assertThat(resumed.awaitExit().out()).contains("Reused, TLSv1.3");
        awaitClosed(ballast, Ballast.SERVICE, "revoked", 2);
        assertThat(connect(ballast, METER, "-sess_in", ticket).awaitExit().out())
                .contains("alert certificate revoked")
                .doesNotContain(HELLO);
        assertEchoes(other);
        assertThat(ballast.status().problems())
                .noneMatch(problem -> problem.severity() == ActiveProblem.Severity.CRITICAL);
        awaitClosed(ballast, Ballast.SERVICE, "tls_failed", 2);
        assertThat(ballast.cli("connections", "--failed").out())
                .contains("its certificate is revoked", "its certificate has no name of allow-clients");
        eventually()
                .untilAsserted(() -> assertThat(Files.readAllLines(log))
                        .filteredOn(line ->
                                line.contains("\"reason\":\"revoked\"") && line.contains("\"client_name\":\"" + METER))
                        .hasSize(2));
    }

    @Test
    void aListThatAReloadAddsReachesOpenConnectionsAndAStaleOrBadOneIsAProblem() throws Exception {
        Path list = Path.of((String) tls.remove("crl-file"));
        Ballast ballast = setup.start();
        Subprocess lost = admitted(ballast, METER);

        Files.writeString(list, Pki.revoking(pki.authority(), Instant.now().minusSeconds(60), issued.get(METER)));
        tls.put("crl-file", list.toString());
        setup.write(ballast.configFile());
        assertThat(ballast.cli("reload", "--dry-run").exitCode()).isZero();
        assertEchoes(lost);
        assertThat(ballast.cli("reload").out()).contains("tls.crl-file changed");

        assertThat(lost.awaitExit().exitCode()).isNotZero();
        admitted(ballast, "meter-0007");
        Files.writeString(list, "half a li");
        eventually()
                .untilAsserted(() -> assertThat(ballast.status().problems())
                        .extracting(ActiveProblem::cause)
                        .anyMatch(cause -> cause.contains("should have been replaced"))
                        .anyMatch(cause -> cause.contains("crl.pem holds no revocation list")));
        assertThat(connect(ballast, METER).awaitExit().out()).doesNotContain(HELLO);
    }

    @Test
    void aRevocationReachesTheConnectionsOfAServiceThatHasBeenRenamed() throws Exception {
        Ballast ballast = setup.start();
        Subprocess lost = admitted(ballast, METER);
        Subprocess other = admitted(ballast, "meter-0007");
        Path file = ballast.configFile();
        Files.writeString(file, Files.readString(file).replace('"' + Ballast.SERVICE + '"', "\"meters\""));
        assertThat(ballast.cli("reload").exitCode()).isZero();
        assertEchoes(lost);

        revoke(METER);

        assertThat(lost.awaitExit().exitCode()).isNotZero();
        assertEchoes(other);
    }

    @Test
    void ticketsOutlastTakeoversAndARevocationReachesTheOldProcess() throws Exception {
        Ballast old = setup.start();
        Subprocess lost = admitted(old, METER);
        List<String> versions = List.of("-tls1_2", "-tls1_3");
        for (String version : versions) {
            admitted(old, "meter-0007", version, "-sess_out", directory + "/" + version)
                    .kill();
        }

        setup.takeOverBeside();
        Ballast third = setup.takeOverBeside();

        for (String version : versions) {
            Subprocess client = admitted(third, "meter-0007", version, "-sess_in", directory + "/" + version);
            client.awaitOutput("Reused, TLSv1.");
        }
        assertEchoes(lost);
        revoke(METER);
        assertThat(lost.awaitExit().exitCode()).isNotZero();
        assertThat(old.awaitExit()).isZero();
    }

    /**
     * HAProxy parses every TLV under {@code accept-proxy}, but before version 2.9 it has no fetch for the SSL one. So a
     * first frontend reads the name from the same bytes, and passes them on untouched.
     */
    @Test
    void haproxyAcceptsTheHeaderAndLogsTheClientsName() throws Exception {
        int raw = Ports.free();
        int parsing = Ports.free();
        // After the addresses: AUTHORITY, ALPN, and the SSL TLV's head and version.
        int nameAt = 28 + (3 + NAME.length()) + (3 + 2) + (3 + 5) + (3 + 7);
        Subprocess haproxy = Program.haproxy(lab, parsing, """
                global
                  log stdout format raw local0
                defaults
                  log global
                  option logasap
                  option dontlognull
                  timeout connect 20s
                  timeout client 20s
                  timeout server 20s
                listen raw
                  bind 127.0.0.1:%1$d
                  tcp-request inspect-delay 20s
                  tcp-request content set-var(txn.type) req.payload(%3$d,1),hex
                  tcp-request content set-var(txn.name) req.payload_lv(%4$d,2)
                  tcp-request content accept if { req.len gt %4$d }
                  log-format "tlv=%%[var(txn.type)] name=%%[var(txn.name)]"
                  server parsing 127.0.0.1:%2$d
                listen parsing
                  bind 127.0.0.1:%2$d accept-proxy
                  log-format "proxied=%%[fc_rcvd_proxy] port=%%fp authority=%%[fc_pp_authority]"
                  server echo %5$s
                """.formatted(
                raw, parsing, nameAt, nameAt + 1, lab.backend(TestBackend.ECHO).address()));
        tls.put("alpn", List.of("h2"));
        Ballast ballast = setup.service("backends", List.of(Ports.address(raw)))
                .service("proxy-protocol", Map.of("send", "v2"))
                .start();

        Subprocess client = connect(ballast, METER, "-alpn", "h2");
        assertEchoes(client);
        client.kill();

        haproxy.awaitOutput("tlv=22 name=" + METER);
        haproxy.awaitOutput("proxied=1 port=" + ballast.port() + " authority=" + NAME);
    }
}
