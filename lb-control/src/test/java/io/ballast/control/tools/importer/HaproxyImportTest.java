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

class HaproxyImportTest {
    @TempDir
    Path directory;

    @Test
    void keepsHaproxysOwnDefaultsAndSharesWhatIsCommon() throws Exception {
        Imported imported = of("""
                global
                  maxconn 500
                  daemon
                defaults
                  timeout connect 1500
                  timeout client 1h
                  timeout server 90000
                  option redispatch
                listen db
                  bind *:5000
                  default-server check inter 3s
                  server one 192.0.2.1:5432 weight 2
                  server two 192.0.2.2:5432 backup
                  server three 192.0.2.3:5432 backup disabled
                frontend web
                  bind :80,:::80
                  default_backend pool
                backend pool
                  server 1 2001:db8::1:8080
                """);

        assertThat(imported.yaml()).isEqualTo("""
                max-connections: 500
                defaults:
                  algorithm: round-robin
                  retries: 3
                  timeouts: {connect: 1s500ms, idle: 1m30s, half-closed: 1m30s}
                services:
                  db:
                    listen: 0.0.0.0:5000
                    backends:
                      - {address: 192.0.2.1:5432, name: one, weight: 2}
                      - {address: 192.0.2.2:5432, name: two, priority: 1}
                      - {address: 192.0.2.3:5432, name: three, priority: 2, state: draining}
                    health: {type: tcp, timeout: 3s, interval: 3s}
                  web:
                    listen: ":80"
                    backends: ["[2001:db8::1]:8080"]
                    health: {type: none}
                """);
        assertThat(imported.result().isComplete()).isTrue();
        assertThat(imported.notes(Note.Kind.NOT_NEEDED)).containsExactly("3 daemon", "19 server's name");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            balance leastconn | | algorithm: least-connections
            balance source | | hash: source-ip
            balance source; hash-balance-factor 150 | | balance-factor: 1.5
            stick-table type ip size 1m; stick on src | | hash: source-ip
            option allbackups; server a 192.0.2.2:1 backup | backup | name: s, priority: 1}
            server a 192.0.2.2:1 | backup | retries: 0
            option redispatch; server a 192.0.2.2:1 | backup | retries: 0
            timeout client 1s; timeout tunnel 2h | | idle: 2h
            timeout client 0 | | idle: 24d
            timeout server-fin 5s | | half-closed: 5s
            timeout queue 7s | maxconn 9 maxqueue 5 | queue: 7s
            option httpchk | check | {type: http, method: OPTIONS,
            option httpchk /up | check port 81 | method: OPTIONS, path: /up, port: 81
            option httpchk HEAD / HTTP/1.1\\r\\nHost:\\ a.test | check | method: HEAD, path: /, host: a.test
            option httpchk; http-check send meth GET hdr X-A b | check | method: GET, headers: {X-A: b}
            `option httpchk; http-check expect rstatus ^(2|40[13])` | check | status: [200-299, 401, 403]
            option httpchk; http-check expect ! status 500-599 | check | status: 200-499
            option httpchk; http-check expect string ok | check | expect: ok, status: 200-599
            option httpchk; http-check connect ssl | check verify none | tls: {verify: false}
            option httpchk; http-check connect port 8 | check send-proxy ssl verify none | port: 8, timeout: 2s, tls: false, proxy-header: false}
            server a 192.0.2.2:1 backup | on-marked-up shutdown-backup-sessions | failback: close
            stick match src; stick store-request src | | hash: source-ip
            bind ipv6@:7 | | ":7"
            tcp-request session reject unless { src ::/64 }; tcp-request session reject if { src ::1 } | | deny: ["::1"]
            tcp-request session reject unless { src ::/64 }; tcp-request session reject | | deny: [0.0.0.0/0, "::/0"]
            tcp-request connection expect-proxy layer4 if { src ::1 }; tcp-request connection expect-proxy layer4 if { src ::2 } | | ["::1", "::2"]
            option httpchk; option ssl-hello-chk | check | send-hex: 1603
            option httpchk; no option redispatch | no-check | {type: none}
            option tcp-check; tcp-check send a\\ b\\r\\n; tcp-check expect string c | check | [{send: "a b\\r\\n"}, {expect: c}]
            option redis-check | check | {expect: "+PONG"}
            option mysql-check user probe | check | type: mysql, user: probe
            option mysql-check | check | expect-regex
            option pgsql-check user u | check | 00000010000300007573657200750000
            option smtpchk EHLO a.test | check | EHLO a.test
            option ldap-check | check | expect-hex: 0a0100
            retries 99 | send-proxy-v2 | send: v2
            retries 1 | send-proxy check port 2 | proxy-header: false
            retries 1 | send-proxy check port 2 check-send-proxy | proxy-header: true
            option httpchk; http-check connect port 8 send-proxy | check send-proxy | proxy-header: true
            retries 1 | ssl verify none | backend-tls: {verify: false}
            retries 1 | check on-marked-down shutdown-sessions | on-backend-down: close
            retries 1 | ssl ca-file @system-ca | backend-tls: {verify: ca}
            retries 1 | ssl verify none check no-check-ssl | tls: false
            log 192.0.2.5 local0 | | syslog://192.0.2.5:514
            log stdout local0; option dontlog-normal | | log-connections: errors
            option tcp-check; tcp-check expect string ab; tcp-check expect binary 6263 | check | "(?s)ab.*bc
            bind :2 npn spdy/2 | alpn h2 npn h2 | name: s
            global; presetenv NO_SUCH_PORT 7; presetenv NO_SUCH_PORT 8; listen m; bind ":${NO_SUCH_PORT-9}" | | ${env:NO_SUCH_PORT:-7}
            global; setenv NO_SUCH_PORT 7; setenv NO_SUCH_PORT 8; listen m; bind ":$NO_SUCH_PORT" | | ${env:NO_SUCH_PORT:-8}
            server a a.test:1 resolvers r; resolvers r; hold timeout 9s; hold nx 8s; listen m; bind :2 | | hold: 8s
            retries 1 | slowstart 30s | slow-start: 30s
            retries 1 | observe layer4 error-limit 3 | failures: 3
            server-template w 3 _w._tcp.a.test | | {srv: _w._tcp.a.test}
            server v "${NO_SUCH_HOST-192.0.2.7}:80" | | ${env:NO_SUCH_HOST:-192.0.2.7}:80
            server same 192.0.2.8 | | 192.0.2.8:1000
            bind :30000-32000; server same 192.0.2.8 | | "192.0.2.8:*"
            bind :30000-32000,:::30000-32000 | | listen: [0.0.0.0:1000, ":30000-32000"]
            server local unix@/run/a.sock | | unix:/run/a.sock
            server local /a.sock; global; chroot /jail/; listen other; bind :2 | | unix:/jail/a.sock
            balance first; server a 192.0.2.2:1 | | name: s, priority: 1}
            stick on dst; server a 192.0.2.2:1 backup check | check | failback: never
            stick on int(1); server a 192.0.2.2:1 backup | | name: a, priority: 2}
            source 0.0.0.0 usesrc clientip | | source: client
            retries 1 | source 0.0.0.0 usesrc client | source: client
            server twin 192.0.2.1:1 weight 2 maxconn 4 | maxconn 4 | name: twin, weight: 3, max-connections: 8}
            retries 1 | send-proxy-v2-ssl-cn | send: v2
            stick-table type ip store conn_cur; tcp-request session reject if { src_conn_cur ge 9 }; tcp-request session track-sc1 src | | max-connections-per-client: 9
            stick-table type ip store conn_cur,conn_rate(10s); tcp-request session track-sc0 src; acl fast sc0_conn_rate gt 9; tcp-request session reject if { sc0_conn_cur gt 3 } or fast | | max-rate-per-client: 54/m
            tcp-request connection reject if { src 192.0.2.0/24 } | | deny: [192.0.2.0/24]
            acl in src 192.0.2.0/24; tcp-request content reject if !in | | allow: [192.0.2.0/24]
            tcp-request connection accept if { src ::1 }; tcp-request connection reject | | allow: ["::1"]
            tcp-request connection expect-proxy layer4 if { src 192.0.2.5 } | | accept-from: ["192.0.2.5"]
            """)
    void carriesOver(String lines, String serverOptions, String expected) throws Exception {
        Imported imported = listen(lines, serverOptions);

        assertThat(imported.notCarried()).isEmpty();
        assertThat(imported.yaml()).contains(expected);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            balance first | maxconn 5 | 3 balance
            bind :2 accept-proxy; server same 192.0.2.8 | | 4 server
            retries 1 | send-proxy-v2 proxy-v2-options crc32c | 4 server proxy-v2-options
            stick-table type ip store conn_rate(1h); tcp-request session track-sc0 src; tcp-request session reject if { sc0_conn_rate gt 9 } | | 5 tcp-request session
            tcp-request content accept if HTTP; tcp-request content reject if { src ::1 } | | 4 tcp-request content
            bind :2 accept-proxy; tcp-request connection reject unless { src ::1 } | | 4 tcp-request connection
            option httpchk OPTIONS * | check | 3 option httpchk
            source 0.0.0.0 usesrc 192.0.2.9 | | 3 source
            frobnicate 1 | | 3 frobnicate
            retries 1 | ssl verify none alpn h2 | 4 server alpn
            global; setenv A "$B"; listen m; bind :2 | | 4 setenv
            timeout connect soon | | 3 timeout connect
            bind /run/a.sock | | 3 bind
            retries 1 | track a/b check | 4 server track
            server a 192.0.2.2:1 | check | 3 server
            server a 192.0.2.2:1 | send-proxy | 4 server
            tcp-request connection track-sc0 dst | | 3 tcp-request connection
            tcp-request connection reject if { src_conn_cur gt 3 } | | 3 tcp-request connection
            option httpchk GET | check | 3 option httpchk
            option tcp-check; tcp-check connect; tcp-check connect port 2 | check | 5 tcp-check connect
            option httpchk; http-check expect ! string bad | check | 4 http-check expect
            description "open | | 3 this line
            """)
    void listsWhatItCannotCarry(String lines, String serverOptions, String expected) throws Exception {
        Imported imported = listen(lines, serverOptions);

        assertThat(imported.notCarried()).containsExactly(expected);
        assertThat(imported.result().isComplete()).isFalse();
        assertThat(imported.result().lines().get(0)).startsWith("# ").contains("not carried");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            timeout check 9s | check | differs: timeout check: it limits the whole check
            log 192.0.2.5 local0 | | under the facility daemon
            log 192.0.2.5 local0 notice | | not needed: log: it gets no connections
            balance leastconn; bind :2 accept-proxy | | each counts only its own connections
            """)
    void saysWhatChangesInALineThatItTakes(String lines, String serverOptions, String expected) throws Exception {
        Imported imported = listen(lines, serverOptions);

        assertThat(imported.result().isComplete()).isTrue();
        assertThat(imported.result().notes()).singleElement().asString().contains(expected);
    }

    @Test
    void namesEachOptionThatItCannotCarryButNoValue() throws Exception {
        Imported imported = listen("retries 1", "agent-check agent-send hunter2 agent-port 9 weight 2 novel hunter2");

        assertThat(imported.notCarried())
                .containsExactly(
                        "4 server agent-check", "4 server agent-send", "4 server agent-port", "4 server novel");
        assertThat(imported.result().toString()).contains("weight: 2").doesNotContain("hunter2");
    }

    @Test
    void listsTheOptionsAndNamesThatHaveNoEffect() throws Exception {
        Imported imported = of("""
                defaults
                  default-server inter 3s maxqueue 5
                listen unchecked
                  bind :1 name first
                  server a:b 192.0.2.1:1 rise 4 verify none
                listen checked
                  bind :2
                  server c 192.0.2.1:2 check rise 4
                """);

        assertThat(imported.result().isComplete()).isTrue();
        assertThat(imported.notes(Note.Kind.NOT_NEEDED))
                .containsExactly(
                        "2 default-server maxqueue",
                        "4 bind name",
                        "5 server's name",
                        "5 server rise",
                        "5 server verify");
    }

    @Test
    void routesByServerNamesFromRulesListsAndMaps() throws Exception {
        Files.writeString(directory.resolve("names"), "# shops\nb.test\n");
        Files.writeString(directory.resolve("map"), "a.test two\nc.test two\n");
        Imported imported = of("""
                frontend tls
                  bind :443
                  acl shop req.ssl_sni -i -f names
                  tcp-request inspect-delay 1s
                    tcp-request content accept if { req.ssl_hello_type 1 }
                  use_backend one if { req_ssl_sni -i A.test } or shop
                  use_backend %[req.ssl_sni,lower,map(map)]
                backend one
                backend two
                backend unused
                """);

        assertThat(imported.notCarried()).isEmpty();
        assertThat(imported.yaml())
                .containsSubsequence("one:", "server-names: [a.test, b.test]", "two:", "server-names: [c.test]")
                .doesNotContain("unused");
        assertThat(imported.notes(Note.Kind.NOT_NEEDED)).containsExactly("10 backend");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            use_backend a if TLS | a ["*"], c
            use_backend a unless TLS | c ["*"], a
            use_backend a if !TLS; use_backend b if NAME b.test } | b [b.test], c ["*"], a
            use_backend c if NAME x.a.test }; use_backend a if NAME -m end .a.test } | c [x.a.test], a ["**.a.test"], c-2
            use_backend a if NAME -m end .a.test }; use_backend b if NAME x.y.a.test } | a ["**.a.test"], c
            use_backend a if TLS; use_backend b if NAME b.test } | a ["*"], c
            tcp-request content reject unless TLS; use_backend a if NAME a.test } | a [a.test], c ["*"]
            tcp-request content reject unless NAME -m end .a.test }; use_backend a if NAME x.a.test b.test } | a [x.a.test], c ["**.a.test"]
            """)
    void routesByEndingsAndByTlsOrNot(String rules, String expected) throws Exception {
        Imported imported = of(("frontend f; bind :1; default_backend c; tcp-request inspect-delay 5s; " + rules
                        + "; tcp-request content accept if TLS; backend a; backend b; backend c")
                .replace("TLS", "{ req.ssl_hello_type 1 }")
                .replace("NAME", "{ req.ssl_sni")
                .replace("; ", "\n"));

        assertThat(imported.notCarried()).isEmpty();
        assertThat(imported.routes()).isEqualTo(expected);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            reject if { src -f list } | 192.0.2.0/24 | deny: [{file: list}]
            reject unless { src ::1 } or { src -f list } | # nobody | allow: ["::1", {file: list}]
            reject if { src ::2 }; accept if { src -f list }; reject | ::/126 | allow: [{file: list}] deny: ["::2"]
            accept if { src 192.0.2.128/25 }; reject if { src -f list } | 192.0.2.0/24 | deny: [192.0.2.0/25]
            reject unless { src -f list }; reject unless { src ::1 ::9 } | ::/126 | allow: ["::1"]
            reject if { src -f list } | 192.0.2.7/24 | deny: [192.0.2.0/24]
            """)
    void aListStaysAFileWhereItMeansTheSameWhateverItComesToHold(String rules, String list, String expected)
            throws Exception {
        Files.writeString(directory.resolve("list"), list + "\n");
        Imported imported = listen("tcp-request session " + rules.replace("; ", "; tcp-request session "), "");

        assertThat(imported.notCarried()).isEmpty();
        assertThat(imported.yaml()
                        .replace(directory + "/", "")
                        .replaceAll("(allow|deny):\\s+- ((?s:.*?))(?=\\n    \\w|\\n$)", "$1: [$2]")
                        .replaceAll("\\s+- ", ", ")
                        .replaceAll("\\s+", " "))
                .endsWith("} " + expected + " ");
    }

    @Test
    void aRuleHoldsOnlyWhereHaproxyWouldApplyIt() throws Exception {
        Files.writeString(directory.resolve("map"), "a.test admin\n");
        Imported imported = of("""
                frontend plain
                  bind :1
                  use_backend %[ssl_fc_sni,map(map)]
                  use_backend admin
                  default_backend guarded
                listen guarded
                  bind :2
                  tcp-request content reject unless { src ::1 }
                backend admin
                  server a 192.0.2.99:1
                """);

        assertThat(imported.yaml()).contains("0.0.0.0:1").doesNotContain("192.0.2.99", "server-names");
        assertThat(imported.yaml()).containsOnlyOnce("allow: [\"::1\"]").startsWith("defaults:");
        assertThat(imported.notCarried()).isEmpty();
    }

    @Test
    void saysThatACheckForThePrimaryMeansOneWriter() throws Exception {
        Imported imported = listen(
                "option httpchk GET /primary; http-check expect status 200",
                "check port 8008 on-marked-down shutdown-sessions");

        assertThat(imported.result().isComplete()).isTrue();
        assertThat(imported.notes(Note.Kind.DIFFERS)).containsExactly("1 service l");
    }

    @Test
    void aValueThatCheckRefusesIsNotQuoted() throws Exception {
        Imported imported = listen("option httpchk GET /?token=hunter2é", "check");

        assertThat(imported.notCarried()).containsExactly("1 service l");
        assertThat(imported.result().notes().toString()).doesNotContain("hunter2");
    }

    @Test
    void aServiceThatCheckWouldRefuseBecomesAComment() throws Exception {
        Imported imported = of("""
                listen plain
                  bind :80
                listen secure
                  bind :443 ssl crt absent.pem
                """);

        assertThat(imported.yaml()).contains("plain:").doesNotContain("secure:");
        assertThat(imported.result().lines()).contains("#  secure:");
        assertThat(imported.notCarried()).containsOnly("3 service secure");
    }

    @Test
    void leavesOutHttpAndConditionsButTakesTheStatisticsPageForNoLoss() throws Exception {
        Imported imported = of("""
                defaults
                  mode http
                listen stats
                  bind :1936
                  stats auth admin:hunter2
                listen web
                  bind :80
                  server a 192.0.2.1:80
                listen tcp
                  mode tcp
                  bind :81
                  unknown hunter2
                .if defined(X)
                  server a 192.0.2.1:80
                .endif
                """);

        assertThat(imported.notCarried())
                .containsExactly("6 listen, with all that it holds", "12 unknown", "13 .if", "14 server", "15 .endif");
        assertThat(imported.result().toString()).doesNotContain("hunter2");
    }

    @Test
    void textThatLooksLikeAReferenceStaysText() throws Exception {
        Imported imported = listen("option tcp-check; tcp-check expect string '${file:/etc/passwd}'", "check");

        assertThat(imported.yaml()).contains("$${file:/etc/passwd}");
    }

    @Test
    void refusesAFileThatExpandsTooFar() {
        String text = "defaults\n" + "  log global\n".repeat(1000) + "backend b\n".repeat(1000);

        assertThatThrownBy(() -> of(text)).isInstanceOf(ConfigException.class).hasMessageContaining("500000 settings");
    }

    private Imported listen(String lines, String serverOptions) throws Exception {
        return of("listen l\nbind :1000\n" + lines.replace("; ", "\n") + "\nserver s 192.0.2.1:1 "
                + Objects.toString(serverOptions, "") + "\n");
    }

    private Imported of(String text) throws Exception {
        return Imported.of(directory, Format.HAPROXY, text);
    }
}
