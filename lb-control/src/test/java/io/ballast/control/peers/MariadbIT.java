package io.ballast.control.peers;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.api.Health;
import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Namespace;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** MariaDB never blocks 127.0.0.1, nor an address whose name it cannot look up. So each test has a namespace and a hosts file. */
@Tag("peers")
class MariadbIT {
    private static final String ADDRESS = "192.0.2.1";
    private static final int PORT = 3306;
    private static final String BACKEND = ADDRESS + ":" + PORT;
    private static final Map<String, Object> MONITOR =
            Map.of("type", "mysql", "user", "monitor", "password", "pässwörd");

    @RegisterExtension
    final Lab lab = new Lab();

    private Namespace namespace;
    private ServerHome home;

    @Test
    void fiveHundredChecksBlockNobodyAndAbortNoConnection() throws Exception {
        startServer(true);
        Ballast ballast = checks().passes(Map.of("role", "primary", "interval", "10ms"))
                .passes(Map.of("tls", home.tls(), "user", "secure", "database", "information_schema"))
                .passes(Map.of("query", "SHOW STATUS LIKE 'wsrep_ready'", "expect", "OFF"))
                .fails("is a primary, but the check wants a replica", Map.of("role", "replica"))
                .fails("the query failed: Unknown column 'absent'", Map.of("query", "SELECT absent"))
                .fails("the query gave no row", Map.of("query", "SELECT 1 LIMIT 0", "expect", "1"))
                .verify();
        Ballast.eventually().pollInterval(Duration.ofMillis(500)).until(() -> logins() >= 500);
        CheckTable.awaitHealth(ballast, "check0", Health.UP);

        sql("SET GLOBAL read_only = ON");
        CheckTable.awaitHealth(ballast, "check0", Health.DOWN);
        CheckTable.awaitHealth(ballast, "check3", Health.UP);

        assertThat(brokenHandshakesAndBlocks()).isEqualTo("0\t0");
        assertThat(sql("SHOW GLOBAL STATUS LIKE 'Aborted_c%'"))
                .isEqualTo("Aborted_clients\t0\nAborted_connects\t0\nAborted_connects_preauth\t0");
        assertThat(serverLog()).doesNotContain("Aborted connection", "Access denied");
    }

    @Test
    void refusedLoginsBlockNobodyButACheckThatConnectsAndClosesDoes() throws Exception {
        startServer(false);
        Ballast ballast = checks().fails(
                        "refused the login: Access denied for user 'monitor'", Map.of("password", "no"))
                .fails("refused the login: Access denied for user 'monitor'", Map.of("database", "mysql"))
                .fails("does not offer TLS", Map.of("tls", home.tls()))
                .fails("asks for the login method \"client_ed25519\"", Map.of("user", "signer"))
                .verify();
        Ballast.eventually().until(() -> serverLog().split("Access denied").length > 40);
        assertThat(brokenHandshakesAndBlocks()).isEqualTo("0\t0");
        ballast.close();

        Ballast resetting = new CheckTable(
                        lab.balancer().in(namespace).setting("log-level", "debug"), BACKEND, Map.of("type", "tcp"))
                .passes(Map.of("interval", "10ms"))
                .verify();
        Ballast.eventually().until(() -> resetting.log().split(BACKEND).length > 40);
        assertThat(brokenHandshakesAndBlocks()).isEqualTo("0\t0");
        resetting.close();

        // Only on this transport does a tcp check complete the handshake.
        new CheckTable(lab.balancer().in(namespace).transport("nio"), BACKEND, Map.of("type", "tcp"))
                .passes(Map.of())
                .verify();
        Ballast.eventually().until(() -> !brokenHandshakesAndBlocks().endsWith("\t0"));
        assertThat(serverLog()).contains("Aborted connection");
        checks().fails("is blocked because of many connection errors", Map.of()).verify();
    }

    private CheckTable checks() {
        return new CheckTable(lab.balancer().in(namespace), BACKEND, MONITOR);
    }

    private void startServer(boolean tls) throws Exception {
        namespace = lab.namespace();
        namespace.address("lo", ADDRESS + "/32");
        home = new ServerHome(lab);
        String options = " --no-defaults --datadir=" + home.path("data") + " --innodb-log-file-size=4M"
                + " --innodb-buffer-pool-size=16M --debug-no-sync";
        Program.run(
                lab,
                "",
                home.command(
                        "mariadb-install-db" + options + " --skip-test-db --auth-root-authentication-method=normal"));
        Files.writeString(Path.of(home.path("hosts")), "127.0.0.1 localhost\n" + ADDRESS + " balancer.test\n");
        List<String> command = new ArrayList<>(List.of(namespace.exec(
                "unshare",
                "--mount",
                "sh",
                "-c",
                "mount --bind \"$0\" /etc/hosts && exec \"$@\"",
                home.path("hosts"))));
        command.addAll(home.command("mariadbd" + options + " --socket=" + home.path("socket")
                + " --log-error=" + home.path("server.log") + " --bind-address=" + ADDRESS + " --port=" + PORT
                + " --max-connect-errors=3 --skip-name-resolve=OFF --log-warnings=2 --performance-schema --userstat"
                + " --plugin-load-add=auth_ed25519"
                + (tls ? " --ssl-cert=" + home.path("server.pem") + " --ssl-key=" + home.path("server.key") : "")));
        Program.start(lab, command.toArray(String[]::new)).listeningOn(PORT);
        Ballast.eventually().until(() -> serverLog().contains("ready for connections"));
        sql("""
                CREATE USER monitor@'balancer.test' IDENTIFIED BY 'pässwörd';
                CREATE USER secure@'balancer.test' IDENTIFIED BY 'pässwörd' REQUIRE SSL;
                CREATE USER signer@'balancer.test' IDENTIFIED VIA ed25519 USING PASSWORD('pässwörd');
                """);
    }

    private int logins() throws Exception {
        return Integer.parseInt(
                sql("SELECT total_connections FROM information_schema.user_statistics WHERE user = 'monitor'"));
    }

    /** Since the start. A good login would reset the count that blocks, and so hide other checks' errors. */
    private String brokenHandshakesAndBlocks() throws Exception {
        return sql("SELECT count_handshake_errors, count_host_blocked_errors FROM performance_schema.host_cache"
                + " WHERE host = 'balancer.test' AND host_validated = 'YES'");
    }

    private String serverLog() throws IOException {
        return Files.readString(Path.of(home.path("server.log")));
    }

    private String sql(String statements) throws Exception {
        String client = "mariadb --no-defaults --default-character-set=utf8mb4 -BN -u root -S " + home.path("socket");
        return Program.run(lab, statements, home.command(client)).strip();
    }
}
