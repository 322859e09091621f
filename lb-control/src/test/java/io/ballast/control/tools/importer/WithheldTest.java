package io.ballast.control.tools.importer;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.harness.Pki;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What Ballast cannot do yet leaves its service as a comment, and what does not matter leaves the import complete. */
class WithheldTest {
    private static final String WAIT =
            "tcp-request inspect-delay 1s; tcp-request content accept if { req.ssl_hello_type 1 }";

    @TempDir
    Path directory;

    @BeforeEach
    void issueACertificate() throws Exception {
        new Pki(directory).issue("a");
        Files.writeString(
                directory.resolve("both.pem"),
                Files.readString(directory.resolve("a.pem")) + Files.readString(directory.resolve("a.key")));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            bind :1; tcp-request connection reject unless { src -f absent } | tcp-request connection
            bind :1; tcp-request content reject unless { req.ssl_sni a.test } | req.ssl_sni
            bind :1; bind :2 ssl crt both.pem; default-server maxconn 5 | server maxconn
            bind :1 interface lo | bind interface
            bind :1 ssl crt both.pem verify required ca-file ca.pem crl-file absent.crl | service l
            bind :1 ssl crt both.pem; tcp-request session reject unless { ssl_c_s_dn(cn) a } | tcp-request session
            bind :1 ssl crt . | bind crt
            bind :1; WAIT; use_backend other if { req.ssl_sni -m end a.test } | use_backend
            bind :1 ssl crt both.pem npn h2 | bind npn
            bind :1 ssl crt both.pem no-tls-tickets | bind no-tls-tickets
            bind :1 ssl crt both.pem ciphers ECDHE-ECDSA-AES256-GCM-SHA384 | bind ciphers
            bind :::1 v6only accept-proxy | bind
            bind :1; default-server check check-send-proxy | server
            bind :1; server t a.test:1 backup | retries
            bind :1; server t ipv4@a.test:1 | server
            bind :1; option tcp-check; tcp-check expect rstring a; tcp-check expect string b; default-server check | tcp-check expect
            bind :1; stick-table type ip size 1k store conn_cur; tcp-request session reject if { sc0_conn_cur gt 1 } | tcp-request session
            """)
    void haproxy(String lines, String subject) throws Exception {
        String text = "backend other; server o 192.0.2.9:1; listen l; " + lines + "; server s 192.0.2.1:1";

        assertWithheld(
                Imported.of(
                        directory, Format.HAPROXY, text.replace("WAIT", WAIT).replace("; ", "\n")),
                subject);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            ssl_session_tickets off; | ssl_session_tickets
            ssl_protocols TLSv1.2; | ssl_protocols
            listen 2 udp novel; | listen novel
            listen [::]:2 ipv6only=off; allow ::1; deny ::/0; | listen
            proxy_protocol v3; | proxy_protocol
            listen 2; limit_conn z 1; | limit_conn_zone
            """)
    void nginx(String directives, String subject) throws Exception {
        assertWithheld(Imported.of(directory, Format.NGINX, """
                limit_conn_zone $binary_remote_addr zone=z:1m;
                server { listen 1 ssl; ssl_certificate a.pem; ssl_certificate_key a.key; proxy_pass 192.0.2.1:1; %s }
                """.formatted(directives)), subject);
    }

    @Test
    void aUdpServerThatIsACommentLeavesTheTcpOneOnItsPort() throws Exception {
        Imported imported = Imported.of(
                directory,
                Format.NGINX,
                "server { listen 53 udp; proxy_protocol on; proxy_pass 192.0.2.1:53; } server { listen 53; proxy_pass 192.0.2.1:53; }");

        assertThat(imported.result().liveServices()).isOne();
        assertThat(imported.result().lines()).contains("#    protocol: udp");
        assertThat(imported.notCarried()).containsExactly("1 proxy_protocol");
    }

    @Test
    void commonNamesAreWrittenOutButWithheldSinceAlternativeNamesWouldMatchToo() throws Exception {
        Files.copy(
                directory.resolve("both.pem"),
                Files.createDirectory(directory.resolve("certs")).resolve("a.pem"));
        Imported imported = Imported.of(directory, Format.HAPROXY, """
                listen l
                  bind :1 ssl crt certs verify required ca-file ca.pem
                  tcp-request session reject unless { ssl_c_s_dn(cn) meter-1 meter-2 }
                """);

        assertThat(imported.notCarried()).containsExactly("3 tcp-request session");
        assertThat(imported.result().liveServices()).isZero();
        assertThat(String.join("\n", imported.result().lines()))
                .contains("cert-dir: " + directory + "/certs", "allow-clients: [meter-1, meter-2]");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            HAPROXY | frontend m; mode http; bind :2; bind :::2; monitor-uri /up | ":2"
            HAPROXY | frontend m; mode http; bind :2; http-request return status 200 | 0.0.0.0:2
            HAPROXY | frontend m; mode http; bind :2; monitor-uri /up; monitor fail if { nbsrv(l) eq 0 } |
            NGINX | http { server { listen 2; location /up { return 200; } location /s { stub_status; } } } | 0.0.0.0:2
            NGINX | http { server { listen 2; location /up { deny ::1; return 200; } } } |
            NGINX | http { deny ::1; server { listen 2; return 200; } } |
            NGINX | http { server { listen 2; location /up { return 200; } location / { root /a; } } } |
            """)
    void aListenerThatOnlySaysThatItRunsBecomesReadiness(Format format, String text, String address) throws Exception {
        Imported imported = Imported.of(
                directory,
                format,
                format == Format.NGINX
                        ? text + " stream { server { listen 1; proxy_pass 192.0.2.1:1; } }"
                        : (text + "; listen l; bind :1").replace("; ", "\n"));

        assertThat(imported.result().isComplete()).isEqualTo(address != null);
        assertThat(imported.yaml()).startsWith(address == null ? "services:" : "readiness: " + address);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            global; maxconn 9 | max-connections: 5
            global; maxconn 4; listen other; bind :3 | max-connections: 4
            global; maxconn 9; listen other; bind :3 |
            """)
    void aLimitOverSeveralServicesIsCarriedOnlyAsThatOfTheProcess(String more, String limit) throws Exception {
        Imported imported = Imported.of(
                directory,
                Format.HAPROXY,
                ("listen l; bind :1; bind :2 ssl crt both.pem; maxconn 5; " + more).replace("; ", "\n"));

        assertThat(imported.notCarried()).isEqualTo(limit == null ? List.of("1 maxconn") : List.of());
        assertThat(imported.yaml()).startsWith(limit == null ? "max-connections: 9" : limit);
        assertThat(imported.result().liveServices())
                .isEqualTo((limit == null ? 0 : 2) + (more.contains("other") ? 1 : 0));
    }

    @Test
    void aRedirectIsNoStatisticsPage() throws Exception {
        Imported imported = Imported.of(directory, Format.HAPROXY, """
                defaults
                    mode http
                    stats enable
                frontend secure-it
                    bind :80
                    http-request redirect scheme https
                listen passed
                    mode tcp
                    bind :443
                    server s 192.0.2.1:443
                """);

        assertThat(imported.notCarried()).containsExactly("4 frontend, with all that it holds");
        assertThat(imported.result().liveServices()).isOne();
    }

    @ParameterizedTest
    @CsvSource({
        "http-request redirect location /stats if { path / }, true",
        "redirect location /stats, true",
        "http-request redirect location /shop, false",
        "http-request redirect prefix /stats, false"
    })
    void aStatisticsPageMayRedirectOnlyToItself(String rule, boolean isPage) throws Exception {
        String text = "frontend f; mode http; bind :80; stats uri /stats; " + rule + "; listen l; bind :1";

        assertThat(Imported.of(directory, Format.HAPROXY, text.replace("; ", "\n"))
                        .result()
                        .isComplete())
                .isEqualTo(isPage);
    }

    @Test
    void anHttpBlockMattersOnlyIfItHasAServer() throws Exception {
        String text = "http { gzip on; include site; } stream { server { listen 1; proxy_pass 192.0.2.1:1; } }";

        Files.writeString(directory.resolve("site"), "types { text/plain txt; }");
        assertThat(Imported.of(directory, Format.NGINX, text).result().isComplete())
                .isTrue();
        Files.writeString(directory.resolve("site"), "server { listen 80; }");
        assertThat(Imported.of(directory, Format.NGINX, text).notCarried())
                .containsExactly("1 http, with all that it holds");
    }

    private static void assertWithheld(Imported imported, String subject) {
        assertThat(imported.notCarried()).singleElement().asString().endsWith(" " + subject);
        assertThat(imported.result().liveServices()).isZero();
        assertThat(imported.result().lines()).anyMatch(line -> line.startsWith("#    listen:"));
    }
}
