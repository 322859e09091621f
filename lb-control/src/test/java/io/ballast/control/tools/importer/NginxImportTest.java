package io.ballast.control.tools.importer;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.control.config.schema.ConfigException;
import io.ballast.control.tools.importer.model.Note;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class NginxImportTest {
    @TempDir
    Path directory;

    @Test
    void keepsNginxsOwnDefaultsAndFollowsIncludes() throws Exception {
        Files.createDirectory(directory.resolve("conf.d"));
        Files.writeString(directory.resolve("conf.d/a.conf"), """
                upstream db { server 192.0.2.1:5432 weight=2; server 192.0.2.2:5432 backup; }
                server { listen 5432; listen [::]:5432; proxy_pass db; } # a comment; {
                """);
        Imported imported = of("""
                events {}
                stream {
                  proxy_timeout 90;
                  include conf.d/*.conf;
                  server { listen "127.0.0.1:25"; proxy_pass mail.test:25; proxy_timeout "1h 30m"; }
                }
                """);

        assertThat(imported.yaml()).isEqualTo("""
                defaults:
                  algorithm: round-robin
                  health: {type: none}
                  fail-timeout: 10s
                  timeouts: {connect: 1m}
                services:
                  db:
                    listen: ":5432"
                    backends:
                      - {address: 192.0.2.1:5432, weight: 2}
                      - {address: 192.0.2.2:5432, backup: true}
                    retries: 1
                    timeouts: {idle: 1m30s}
                  mail.test-25:
                    listen: 127.0.0.1:25
                    backends: [mail.test:25]
                    retries: 2
                    timeouts: {idle: 1h30m}
                """);
        assertThat(imported.result().isComplete()).isTrue();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            zone z 1m; | proxy_bind $remote_addr transparent; | source: client
            zone z 1m; | listen 1 udp reuseport; | protocol: udp
            zone z 1m; | listen 1 udp; proxy_responses 1; proxy_requests 1; | udp: {responses: 1, per-datagram: true}
            server 192.0.2.2:1; | listen 2-9 udp; proxy_responses 0; | udp: {responses: 0, per-datagram: true}
            least_conn; | | least-connections
            server 0.0.0.0:2; server [::]:3; | | backends: [127.0.0.1:2, "[::1]:3", 192.0.2.1:1]
            server unix:/run/a; | | backends: [unix:/run/a, 192.0.2.1:1]
            zone z 1m; | listen 20-29; proxy_pass 192.0.2.2:$server_port; | ["192.0.2.2:*"]
            zone z 1m; | listen 20-29; | listen: [0.0.0.0:1, 0.0.0.0:20-29]
            zone z 1m; | set $host a.test; proxy_pass $host:$server_port; | [a.test:1]
            hash $remote_addr consistent; | | nginx-ring
            hash $binary_remote_addr; | | hash: source-ip
            server 192.0.2.2:1 max_fails=3 fail_timeout=1m; | | fail-timeout: 1m
            server 192.0.2.2:1 max_fails=0; | | fail-timeout: 0s
            server 192.0.2.2:1; | proxy_next_upstream off; | failures: 1, eject-for: 10s
            zone z 1m; | proxy_protocol v2; | send: v2
            zone z 1m; | access_log syslog:server=192.0.2.5,tag=a f; | syslog://192.0.2.5:514
            zone z 1m; | listen [::]:2; | deny: [0.0.0.0/0]
            zone z 1m; | allow 192.0.2.0/25; deny 192.0.2.0/24; | deny: [192.0.2.128/25]
            server 192.0.2.2:1 down max_conns=5; | | state: draining, max-connections: 5
            zone z 1m; | proxy_next_upstream off; | retries: 0
            server a.test:1; | proxy_next_upstream_tries 2; | retries: 1
            zone z 1m; | proxy_protocol on; | send: v1
            zone z 1m; | proxy_ssl on; | backend-tls: {verify: false}
            zone z 1m; | proxy_ssl on; proxy_ssl_verify On; | backend-tls: {server-name: u}
            zone z 1m; | allow 192.0.2.0/24; deny all; allow ::1; | allow: [192.0.2.0/24]
            zone z 1m; | deny 192.0.2.0/24; allow all; | deny: [192.0.2.0/24]
            zone z 1m; | deny all; | deny: [0.0.0.0/0, "::/0"]
            zone z 1m; | limit_conn clients 4; | max-connections-per-client: 4
            zone z 1m; | limit_conn all 9; limit_conn_dry_run off; | max-connections: 9
            zone z 1m; | resolver 127.0.0.53 valid=5s; | servers: ["127.0.0.53"]
            zone z 1m; | listen 2 proxy_protocol; set_real_ip_from 192.0.2.0/24; | accept-from: [192.0.2.0/24]
            """)
    void carriesOver(String upstream, String server, String expected) throws Exception {
        Imported imported = stream(upstream, server);

        assertThat(imported.notCarried()).isEmpty();
        assertThat(imported.yaml()).contains(expected);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            zone z 1m; | listen [::]:2 proxy_protocol; set_real_ip_from ::1; | 3 listen
            least_time connect; | | 2 least_time
            zone z 1m; | listen unix:/run/a; | 3 listen
            zone z 1m; | listen 2 ssl; | 3 service u-2
            zone z 1m; | proxy_bind 192.0.2.9 transparent; | 3 proxy_bind
            zone z 1m; | limit_conn local 1; | 3 limit_conn
            server 0.0.0.0:2; | proxy_bind 127.0.0.2; | 3 proxy_pass
            zone z 1m; | deny gateway.test; | 3 deny
            zone z 1m; | include absent.conf; | 3 include
            """)
    void listsWhatItCannotCarry(String upstream, String server, String expected) throws Exception {
        assertThat(stream(upstream, server).notCarried()).containsOnly(expected);
    }

    @Test
    void routesByAMapOfServerNames() throws Exception {
        Imported imported = of("""
                map $ssl_preread_server_name $to {
                  hostnames;
                  a.test one;
                  .b.test one;
                  ~^c one;
                  default 192.0.2.9:443;
                }
                upstream one { server 192.0.2.1:443; }
                server { listen 443; ssl_preread on; proxy_pass $to; }
                """);

        assertThat(imported.result().liveServices()).isZero();
        assertThat(String.join("\n", imported.result().lines()))
                .containsSubsequence("server-names: [a.test, b.test, \"**.b.test\"]", "192.0.2.1:443", "192.0.2.9:443");
        assertThat(imported.notCarried()).containsExactly("5 ~^c");
    }

    @ParameterizedTest
    @CsvSource({"'', 30s", "preread_timeout 2m;, 2m"})
    void aClientHasAsLongForItsHelloAsNginxGaveIt(String directive, String time) throws Exception {
        Imported imported = of("""
                map $ssl_preread_server_name $to { a.test 192.0.2.1:443; default 192.0.2.2:25; }
                server { listen 443; ssl_preread on; proxy_pass $to; %s }
                """.formatted(directive));

        assertThat(imported.yaml()).containsSubsequence("defaults:", "hello-timeout: " + time, "services:");
        assertThat(imported.notes(Note.Kind.DIFFERS)).containsExactly("2 preread_timeout");
    }

    @Test
    void theEntryOfAMapThatNamesNoUpstreamIsBlamed() throws Exception {
        Imported imported = of("""
                map $ssl_preread_server_name $to { a.test One;
                  b.test absent; }
                upstream one { server 192.0.2.1:443; }
                server { listen 443; ssl_preread on; proxy_pass $to; }
                """);

        assertThat(imported.notCarried()).containsExactly("2 b.test");
        assertThat(imported.result().liveServices()).isZero();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            zone z 1m; | resolver 127.0.0.53 ipv6=off; | in both families
            zone z 1m; | proxy_ssl on; | differs: proxy_ssl: Ballast's hello names the server
            zone z 1m; | preread_timeout 1s; | not needed: preread_timeout
            zone z 1m; | limit_conn all 1; | differs: limit_conn: a TCP client over the limit waits
            zone z 1m; | limit_conn all 1; limit_conn_dry_run on; | not needed: limit_conn: under
            zone z 1m; | limit_conn all 1; limit_conn_dry_run On; | not needed: limit_conn: under
            hash $remote_addr consistent; server 0.0.0.0:2; | | differs: hash: the ring is of other addresses
            """)
    void saysWhatChangesInALineThatItTakes(String upstream, String server, String expected) throws Exception {
        Imported imported = stream(upstream, server);

        assertThat(imported.result().isComplete()).isTrue();
        assertThat(imported.result().notes()).anyMatch(note -> note.toString().contains(expected));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            server_name | hostnames; *.a.test a; *.x.a.test b; default b; | a ["**.a.test"], b ["**.x.a.test"], b-2
            server_name | a.test a; "" b; default b; | a [a.test], b
            protocol | "" a; TLSv1.3 b; default b; | b ["*"], a
            protocol | "" a; TLSv1.3 b; default a; |
            protocol | "" a; |
            """)
    void routesByEndingsAndByTlsOrNot(String variable, String entries, String expected) throws Exception {
        Imported imported = of("""
                map $ssl_preread_%s $to { %s }
                upstream a { server 192.0.2.1:443; }
                upstream b { server 192.0.2.2:443; }
                server { listen 443; ssl_preread on; proxy_pass $to; }
                """.formatted(variable, entries));

        assertThat(imported.result().liveServices() == 0 ? null : imported.routes())
                .isEqualTo(expected);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            stream { | in:1: the file ends inside a block
            stream { a } | in:1: this directive does not end
            } | in:1: this '}' closes no block
            a "b; | in:1: the file ends inside a quote
            include in; | does a file include itself?
            a{a{a{a{a{a{a{a{a{a{a{a{a{a{a{a{a{a{ | at most 16 deep
            """)
    void refusesWhatNginxWould(String text, String message) {
        assertThatThrownBy(() -> of(text)).isInstanceOf(ConfigException.class).hasMessageContaining(message);
    }

    private Imported stream(String upstream, String server) throws Exception {
        return of("""
                stream { limit_conn_zone $binary_remote_addr zone=clients:1m; ZONES
                upstream u { %s server 192.0.2.1:1; }
                server { listen 1; proxy_pass u; %s } }
                """.formatted(upstream, Objects.toString(server, ""))
                .replace("ZONES", "limit_conn_zone any zone=all:1m; limit_conn_zone $server_addr zone=local:1m;"));
    }

    private Imported of(String text) throws Exception {
        return Imported.of(directory, Format.NGINX, text);
    }
}
