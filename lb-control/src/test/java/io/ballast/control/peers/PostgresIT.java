package io.ballast.control.peers;

import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.api.Health;
import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Ports;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

@Tag("peers")
class PostgresIT {
    private static final String PASSWORD = "päss wörd";
    private static final Map<String, Object> MONITOR =
            Map.of("type", "postgres", "user", "monitor", "password", PASSWORD);

    @RegisterExtension
    final Lab lab = new Lab();

    private final int primary = Ports.free();
    private ServerHome home;
    private Path programs;

    @BeforeEach
    void startPrimary() throws Exception {
        try (Stream<Path> versions = Files.list(Path.of("/usr/lib/postgresql"))) {
            programs = versions.max(Path::compareTo).orElseThrow().resolve("bin");
        }
        home = new ServerHome(lab);
        run("", "initdb --no-sync --no-locale -E UTF8 -U admin -A trust -D primary");
        Files.writeString(Path.of(home.path("primary/pg_hba.conf")), """
                local all admin trust
                local replication admin trust
                host all by_trust 127.0.0.1/32 trust
                host all by_password 127.0.0.1/32 password
                host all by_md5 127.0.0.1/32 md5
                hostssl all all 127.0.0.1/32 scram-sha-256
                """);
        Files.writeString(Path.of(home.path("primary/postgresql.conf")), """
                listen_addresses = '127.0.0.1'
                unix_socket_directories = '%s'
                ssl = on
                ssl_cert_file = '../server.pem'
                ssl_key_file = '../server.key'
                fsync = off
                shared_buffers = 16MB
                log_line_prefix = '%%b: '
                """.formatted(home.path("")));
        start("primary", primary);
        sql(primary, """
                CREATE USER monitor PASSWORD '%1$s';
                CREATE USER app SUPERUSER PASSWORD 'app';
                CREATE USER by_trust;
                CREATE USER by_password PASSWORD '%1$s';
                SET password_encryption = md5;
                CREATE USER by_md5 PASSWORD '%1$s';
                """.formatted(PASSWORD));
    }

    @Test
    void pgbenchFindsTheWriterAndTheReaderAcrossAPromotion() throws Exception {
        int replica = Ports.free();
        int readPort = Ports.free();
        run("", "pg_basebackup -h " + home.path("") + " -p " + primary + " -U admin -c fast -N -R -D replica");
        start("replica", replica);
        List<String> nodes = List.of(Ports.address(primary), Ports.address(replica));
        Ballast ballast = lab.balancer()
                .service("backends", nodes)
                .service("health", roleCheck("primary"))
                .service("on-backend-down", "close")
                .otherService(
                        "read",
                        Map.of("listen", Ports.address(readPort), "backends", nodes, "health", roleCheck("replica")))
                .start();
        CheckTable.awaitHealth(ballast, "app", Health.UP, Health.DOWN);
        CheckTable.awaitHealth(ballast, "read", Health.DOWN, Health.UP);

        pgbench(ballast.port(), "-i -q");
        assertThat(pgbench(ballast.port(), "-n -c 4 -t 50")).contains("processed: 200/200");
        awaitTransactions(replica, 200);
        assertThat(pgbench(readPort, "-n -S -c 4 -t 50")).contains("processed: 200/200");
        assertThat(complaints("primary")).isEmpty();
        assertThat(complaints("replica")).isEmpty();

        run("", "pg_ctl stop -m fast -D primary");
        run("", "pg_ctl promote -D replica");
        CheckTable.awaitHealth(ballast, "app", Health.DOWN, Health.UP);
        CheckTable.awaitHealth(ballast, "read", Health.DOWN, Health.DOWN);
        assertThat(pgbench(ballast.port(), "-n -c 4 -t 50")).contains("processed: 200/200");

        Files.createFile(Path.of(home.path("primary/standby.signal")));
        Files.writeString(
                Path.of(home.path("primary/postgresql.auto.conf")),
                "primary_conninfo = 'host=%s port=%d user=admin'".formatted(home.path(""), replica));
        start("primary", primary);
        CheckTable.awaitHealth(ballast, "read", Health.UP, Health.DOWN);
        awaitTransactions(primary, 400);
        assertThat(pgbench(readPort, "-n -S -c 4 -t 50")).contains("processed: 200/200");
        assertThat(complaints("replica")).isEmpty();
    }

    @Test
    void everyLoginMethodPassesAndEvenAFailedCheckLeavesNoErrorInTheLog() throws Exception {
        checks().passes(Map.of("user", "by_trust"))
                .passes(Map.of("user", "by_password"))
                .passes(Map.of("user", "by_md5", "database", "template1"))
                .passes(Map.of("tls", home.tls(), "query", "VALUES (1, 'jä'), (2, 'no')", "expect", "jä"))
                .fails("is a primary, but the check wants a replica", Map.of("tls", home.tls(), "role", "replica"))
                .fails(
                        "expected \"1\", but the query gave \"2\"",
                        Map.of("user", "by_md5", "query", "SELECT 2", "expect", "1"))
                .verify();

        String sessions = "SELECT sum(sessions) > 100, sum(sessions_abandoned) FROM pg_stat_database";
        Ballast.eventually().until(() -> sql(primary, sessions).startsWith("t"));
        assertThat(sql(primary, sessions)).isEqualTo("t|0");
        assertThat(complaints("primary")).isEmpty();
    }

    @Test
    void aRefusalIsGivenInTheServersWords() throws Exception {
        String wrong = "not-the-password";
        Ballast ballast = checks().fails(
                        "refused the login: password authentication failed for user \"monitor\"",
                        Map.of("tls", home.tls(), "password", wrong))
                .fails("password authentication failed", Map.of("user", "by_md5", "password", wrong))
                .fails("password authentication failed", Map.of("user", "by_password", "password", wrong))
                .fails("database \"postgres\", no encryption", Map.of())
                .fails("database \"absent\" does not exist", Map.of("user", "by_trust", "database", "absent"))
                .fails("the query failed: division by zero", Map.of("user", "by_trust", "query", "SELECT 1/0"))
                .verify();

        assertThat(ballast.log()).doesNotContain(wrong, PASSWORD);
        assertThat(complaints("primary"))
                .as("the search of the log can find errors")
                .isNotEmpty();
    }

    private CheckTable checks() {
        return new CheckTable(lab.balancer(), Ports.address(primary), MONITOR);
    }

    private Map<String, Object> roleCheck(String role) {
        return CheckTable.with(MONITOR, Map.of("role", role, "tls", home.tls(), "interval", "200ms", "timeout", "20s"));
    }

    /** Whatever the processes that serve clients have logged. They are silent about a client that behaves. */
    private List<String> complaints(String server) throws IOException {
        return Files.readAllLines(Path.of(home.path(server + ".log"))).stream()
                .filter(line -> line.matches("(client backend|not initialized): .*"))
                .toList();
    }

    /** A server that is killed would leave its shared memory behind, so it is told to stop. */
    private void start(String server, int port) throws Exception {
        lab.closeLater(() -> {
            if (Files.exists(Path.of(home.path(server + "/postmaster.pid")))) {
                run("", "pg_ctl stop -m immediate -D " + server);
            }
        });
        run("", "pg_ctl start -D %1$s -l %1$s.log -o --port=%2$d".formatted(server, port));
    }

    private void awaitTransactions(int port, int count) {
        Ballast.eventually()
                .ignoreException(AssertionError.class)
                .until(() -> sql(port, "SELECT count(*) FROM pgbench_history").equals("" + count));
    }

    private String pgbench(int port, String options) throws Exception {
        return run(
                "",
                "pgbench " + options + " postgresql://app:app@" + Ports.address(port) + "/postgres?sslmode=require");
    }

    private String sql(int port, String statements) throws Exception {
        return run(statements, "psql -qAt -v ON_ERROR_STOP=1 -U admin -d postgres -h " + home.path("") + " -p " + port)
                .strip();
    }

    private String run(String input, String line) throws Exception {
        return Program.run(lab, input, home.command(programs + "/" + line));
    }
}
