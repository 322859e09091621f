package io.ballast.control.peers;

import static io.ballast.control.harness.Ballast.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Client;
import io.ballast.control.harness.Lab;
import io.ballast.control.harness.Setup;
import io.ballast.control.model.Action;
import io.ballast.control.model.Health;
import io.ballast.core.flow.Endpoint;
import io.ballast.testkit.Ports;
import io.ballast.testkit.Subprocess;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Clients write all the while to real databases, whose old primary comes back as a primary. No safety option is set.
 */
@Tag("peers")
@Timeout(240)
class OneWriterIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private final int first = Ports.free();

    private interface Step {
        void run() throws Exception;
    }

    /** A pair of servers, of which {@link #first} begins as the primary. */
    private record Pair(
            int second,
            Map<String, Object> check,
            Step failOver,
            Step reviveFirst,
            Callable<Integer> writesOnFirst,
            Callable<Integer> writesOnSecond) {}

    @Test
    void postgresNeverGetsWritesOnTwoPrimaries() throws Exception {
        PostgresCluster postgres = new PostgresCluster(lab, first);
        postgres.sql(
                first, "CREATE TABLE writes (port int DEFAULT inet_server_port()); GRANT ALL ON writes TO by_trust");
        int second = postgres.startReplica(first);
        Pair pair = new Pair(
                second,
                postgres.roleCheck("primary"),
                () -> {
                    postgres.run("", "pg_ctl stop -m fast -D primary");
                    postgres.run("", "pg_ctl promote -D replica");
                },
                () -> postgres.start("primary", first),
                () -> Integer.parseInt(postgres.sql(first, "SELECT count(*) FROM writes WHERE port = " + first)),
                () -> Integer.parseInt(postgres.sql(second, "SELECT count(*) FROM writes WHERE port = " + second)));
        int port = Ports.free();
        keepDoing(() -> postgres.run(
                "INSERT INTO writes DEFAULT VALUES",
                "psql -q postgresql://by_trust@" + Ports.address(port) + "/postgres?sslmode=disable"));

        assertOneWriterThroughout(pair, port);
    }

    @Test
    void redisNeverGetsWritesOnTwoPrimaries() throws Exception {
        Pair pair = redis();
        int port = Ports.free();
        keepDoing(() -> ask(port, "INCR writes"));

        assertOneWriterThroughout(pair, port);
    }

    private void assertOneWriterThroughout(Pair pair, int port) throws Exception {
        Setup setup = setup(pair).port(port);
        Ballast ballast = setup.start();
        awaitMore(pair.writesOnFirst());

        pair.failOver().run();
        awaitMore(pair.writesOnSecond());
        pair.reviveFirst().run();
        int stale = pair.writesOnFirst().call();
        assertHolds(pair, stale, ballast);
        assertThat(List.of(
                        ballast.cli("status").out(),
                        ballast.get("/page/data?service=app").body()))
                .allSatisfy(shown -> assertThat(shown)
                        .contains("claims to be the primary, but gets no client: " + Ports.address(pair.second())));
        assertThat(ballast.route("app", Endpoint.parse("127.0.0.9:9"), Endpoint.parse(Ports.address(port))))
                .isEqualTo(Ports.address(pair.second()));

        ballast.signal("TERM");
        assertThat(ballast.awaitExit()).isZero();
        Ballast restarted = setup.start();
        assertHolds(pair, stale, restarted);

        assertHolds(pair, stale, setup.takeOver(restarted));
    }

    @Test
    void twoNodesAgreeThroughEtcd() throws Exception {
        EtcdCluster etcd = new EtcdCluster(lab, 1).start();
        Pair pair = redis();
        Ballast a = setup(pair).setting("fleet", etcd.node("a")).start();
        keepDoing(() -> ask(a.port(), "INCR writes"));
        awaitMore(pair.writesOnFirst());
        pair.failOver().run();
        awaitMore(pair.writesOnSecond());
        pair.reviveFirst().run();

        // The new node sees two primaries, and its list begins with the wrong one.
        Setup late = setup(pair).setting("fleet", etcd.node("b"));
        Ballast joined = late.start();
        int port = joined.port();
        keepDoing(() -> ask(port, "INCR writes"));
        Ballast b = late.takeOver(joined);
        assertHolds(pair, 0, a);
        assertHolds(pair, 0, b);
        assertThat(ask(port, "CONFIG GET port", 5)).isEqualTo("" + pair.second());
        assertThat(etcd.get("/ballast/test/holders")).contains(Ports.address(pair.second()));

        a.edit(Action.DRAIN, Ports.address(pair.second()));
        awaitMore(pair.writesOnFirst());
        int drained = pair.writesOnSecond().call();
        awaitBothAt(first, a, b);
        a.edit(Action.ENABLE, Ports.address(pair.second()));
        eventually().until(() -> b.edits().isEmpty());
        awaitMore(pair.writesOnFirst());
        assertThat(pair.writesOnSecond().call()).isEqualTo(drained);

        etcd.killAll();
        ask(first, "REPLICAOF 127.0.0.1 " + pair.second());
        awaitBothAt(pair.second(), a, b);
        ask(first, "REPLICAOF NO ONE");
        etcd.start();
        eventually().until(() -> !etcd.get("/ballast/test/holders").contains(Ports.address(first) + '"'));
        awaitBothAt(pair.second(), a, b);
    }

    @Test
    void aDemotedPrimaryLosesItsSessionsAndThenServesTheReads() throws Exception {
        Pair pair = redis();
        int reads = Ports.free();
        Ballast ballast = setup(pair)
                .otherService(
                        "reads",
                        Map.of(
                                "listen", Ports.address(reads),
                                "backends", List.of(Ports.address(first), Ports.address(pair.second())),
                                "health", CheckTable.with(pair.check(), Map.of("role", "prefer-replica"))))
                .start();
        awaitAt(pair.second(), reads);
        try (Client session = new Client(ballast.port(), 1)) {
            eventually().until(() -> ballast.backend(Ports.address(first)).active() == 1);
            ask(first, "REPLICAOF 127.0.0.1 " + pair.second());
            assertThatThrownBy(session::readLine).hasMessageContaining("reset");
        }
        ask(pair.second(), "REPLICAOF NO ONE");
        awaitAt(first, reads);

        ballast.cli("backend", "drain", "reads", Ports.address(first));
        awaitAt(pair.second(), reads);
    }

    private static void awaitBothAt(int server, Ballast a, Ballast b) {
        awaitAt(server, a.port());
        awaitAt(server, b.port());
    }

    private static void awaitAt(int server, int port) {
        eventually().ignoreExceptions().untilAsserted(() -> {
            for (int i = 0; i < 8; i++) {
                assertThat(ask(port, "CONFIG GET port", 5)).isEqualTo("" + server);
            }
        });
    }

    private static void assertHolds(Pair pair, int stale, Ballast ballast) throws Exception {
        CheckTable.awaitHealth(ballast, "app", Health.UP, Health.UP);
        eventually()
                .untilAsserted(() -> assertThat(ballast.scrape()
                                .sum("ballast_problem_active", "kind=multiple_primaries", "severity=critical"))
                        .isEqualTo(1));
        awaitMore(pair.writesOnSecond());
        assertThat(pair.writesOnFirst().call()).isEqualTo(stale);
    }

    private static void awaitMore(Callable<Integer> writes) throws Exception {
        int before = writes.call();
        eventually().until(writes, now -> now >= before + 12);
    }

    private Setup setup(Pair pair) throws IOException {
        return lab.balancer()
                .stateDirectory(lab.newDirectory())
                .service("backends", List.of(Ports.address(first), Ports.address(pair.second())))
                .service("health", pair.check());
    }

    /** Repeats a write until the test ends. One that fails, as in a failover, is simply followed by the next. */
    private void keepDoing(Step write) {
        AtomicBoolean running = new AtomicBoolean(true);
        Thread writer = new Thread(() -> {
            while (running.get()) {
                try {
                    write.run();
                } catch (Exception | AssertionError refused) {
                    LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(20));
                }
                LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(10));
            }
        });
        writer.start();
        lab.stopFirst(() -> {
            running.set(false);
            writer.join();
        });
    }

    private Pair redis() throws IOException {
        int second = Ports.free();
        Subprocess primary = startRedis(first);
        startRedis(second);
        ask(second, "REPLICAOF 127.0.0.1 " + first);
        return new Pair(
                second,
                Map.of("type", "redis", "role", "primary", "interval", "200ms", "timeout", "20s"),
                () -> {
                    primary.close();
                    ask(second, "REPLICAOF NO ONE");
                },
                () -> startRedis(first),
                () -> writes(first),
                () -> writes(second));
    }

    private Subprocess startRedis(int port) throws IOException {
        String directory = lab.newDirectory().toString();
        return Program.start(
                        lab,
                        "redis-server",
                        "--bind",
                        "127.0.0.1",
                        "--port",
                        "" + port,
                        "--save",
                        "",
                        "--dir",
                        directory)
                .listeningOn(port);
    }

    private static int writes(int port) throws IOException {
        return Integer.parseInt(ask(port, "INCRBY writes 0").substring(1));
    }

    private static String ask(int port, String command) throws IOException {
        return ask(port, command, 1);
    }

    /** Returns that line of Redis's reply. */
    private static String ask(int port, String command, int line) throws IOException {
        // Redis without a password serves only 127.0.0.1.
        try (Client client =
                new Client(new InetSocketAddress("127.0.0.1", 0), new InetSocketAddress("127.0.0.1", port))) {
            client.socket().getOutputStream().write((command + "\r\n").getBytes(StandardCharsets.UTF_8));
            for (int skipped = 1; skipped < line; skipped++) {
                client.readLine();
            }
            return String.valueOf(client.readLine()).strip();
        }
    }
}
