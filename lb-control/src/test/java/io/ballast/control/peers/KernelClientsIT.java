package io.ballast.control.peers;

import static io.ballast.control.peers.ThreeHostNetwork.CLIENT;
import static io.ballast.control.peers.ThreeHostNetwork.FRONT;
import static org.assertj.core.api.Assertions.assertThat;

import io.ballast.control.harness.Ballast;
import io.ballast.control.harness.Lab;
import io.ballast.control.model.Action;
import io.ballast.control.model.Health;
import io.ballast.core.flow.Endpoint;
import io.ballast.testkit.Subprocess;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

@Tag("peers")
@Timeout(180)
class KernelClientsIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private ThreeHostNetwork net;

    @BeforeEach
    void createNetwork() throws IOException {
        net = new ThreeHostNetwork(lab);
    }

    @Test
    void curlRedisBenchmarkAndIperfWork() throws Exception {
        Program.nginx(lab, 80, """
                http {
                  access_log off; keepalive_timeout 0;
                  client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
                  server { listen 80; return 200 "$server_addr\\n"; }
                }
                """, net.servers.exec());
        Program.start(
                        lab,
                        net.servers.exec(
                                "redis-server", "--bind", "198.51.100.2", "--protected-mode", "no", "--save", ""))
                .listeningOn(6379);
        Program.start(lab, net.servers.exec("iperf3", "-s", "-B", "198.51.100.2"))
                .listeningOn(5201);
        Ballast ballast = net.kernel(List.of())
                .service("backends", List.of("198.51.100.2:80", "198.51.100.3:80"))
                .service("health", Map.of("type", "http", "timeout", "5s"))
                .otherService("redis", unchecked(7001, "198.51.100.2:6379"))
                .otherService("iperf", unchecked(7002, "198.51.100.2:5201"))
                .start();

        assertThat(net.clients
                        .run("curl", "-fsS", "--fail-early", "--noproxy", "*", "http://" + FRONT + "/[1-60]")
                        .lines())
                .hasSize(60)
                .containsOnly("198.51.100.2", "198.51.100.3");
        net.clients.run("redis-benchmark", "-h", "192.0.2.1", "-p", "7001", "-q", "-t", "incr", "-n", "20000");
        assertThat(net.clients.run("redis-cli", "-h", "192.0.2.1", "-p", "7001", "get", "counter:__rand_int__"))
                .isEqualTo("20000\n");
        net.clients.run("iperf3", "-c", "192.0.2.1", "-p", "7002", "-R", "-n", "200M");
        Ballast.eventually()
                .untilAsserted(() -> assertThat(
                                ballast.scrape().sum("ballast_bytes_total", "service=iperf", "direction=to_client"))
                        .isBetween(200.0 * (1 << 20), 300.0 * (1 << 20)));
    }

    @Test
    void aDrainDoesNotWaitForAHandshakeThatNobodyAnswered() throws Exception {
        net.servers.run(
                "nft", "add table ip hole; add chain ip hole in { type filter hook input priority 0; policy drop; }");
        Ballast ballast = net.kernel(List.of())
                .service("backends", List.of("198.51.100.2:80"))
                .service("health", Map.of("type", "none"))
                .start();
        net.clients.run("sh", "-c", "! curl -s --noproxy '*' --max-time 0.2 http://" + FRONT);
        Ballast.eventually().until(() -> ballast.scrape().sum("ballast_connections_total") >= 1);

        assertThat(ballast.cli("backend", "drain", "app", "198.51.100.2:80", "--wait", "--timeout", "30s")
                        .exitCode())
                .isZero();
        assertThat(ballast.connections().connections()).isEmpty();
    }

    @Test
    void aSteadyUdpSenderMovesOnFromABackendThatIsDownOrRemoved() throws Exception {
        Map<String, Subprocess> resolvers = new HashMap<>();
        for (int i = 2; i <= 4; i++) {
            String host = "198.51.100." + i;
            resolvers.put(
                    host + ":53",
                    Program.start(
                                    lab,
                                    net.servers.exec(
                                            "dnsmasq",
                                            "--no-daemon",
                                            "--conf-file=/dev/null",
                                            "--no-resolv",
                                            "--no-hosts",
                                            "--bind-interfaces",
                                            "--listen-address=" + host,
                                            "--address=/who.test/" + host))
                            .listeningOn(53));
        }
        Ballast ballast = net.kernel(List.of())
                .service("protocol", "udp")
                .service("backends", List.copyOf(resolvers.keySet()))
                .service("health", Map.of("port", 53, "interval", "200ms", "timeout", "5s", "rise", 1, "fall", 2))
                .start();
        Ballast.eventually().until(() -> ballast.backends().stream().allMatch(entry -> entry.health() == Health.UP));
        ballast.edit(Action.ENABLE, "198.51.100.2:53");
        Endpoint sender = Endpoint.parse(CLIENT + ":20000");
        for (int port = 20_000; port < 20_020; port++) {
            assertThat(dig(port)).isEqualTo(ballast.route("app", new Endpoint(sender.address(), port), FRONT));
        }

        String first = dig(sender.port());
        ballast.edit(Action.DRAIN, first);
        assertThat(dig(sender.port())).isEqualTo(first);
        ballast.edit(Action.REMOVE, first);
        String second = dig(sender.port());
        assertThat(second).isNotEqualTo(first).isEqualTo(ballast.route("app", sender, FRONT));

        resolvers.get(second).close();
        Ballast.eventually()
                .until(() -> ballast.backend(second).health() == Health.DOWN
                        && ballast.backend(second).active() == 0);
        assertThat(dig(sender.port())).isIn(resolvers.keySet()).isNotIn(first, second);
    }

    /** The resolver that answers a question from this port. */
    private String dig(int port) throws IOException {
        return net.clients
                        .run(
                                "dig",
                                "-r",
                                "+short",
                                "+notcp",
                                "-b",
                                CLIENT + "#" + port,
                                "-p",
                                "7000",
                                "@192.0.2.1",
                                "who.test")
                        .strip()
                + ":53";
    }

    private static Map<String, Object> unchecked(int port, String backend) {
        return Map.of(
                "listen",
                "0.0.0.0:" + port,
                "forwarding",
                "kernel",
                "table-size",
                101,
                "backends",
                backend,
                "health",
                Map.of("type", "none"));
    }
}
